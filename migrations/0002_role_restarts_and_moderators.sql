ALTER TABLE `role_sync` ADD `restarted_at` integer;--> statement-breakpoint
ALTER TABLE `role_sync` ADD `restarted_for` text;--> statement-breakpoint
ALTER TABLE `role_sync` ADD `moderators` text;