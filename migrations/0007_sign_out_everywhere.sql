ALTER TABLE `users` ADD `signed_out_at` integer;--> statement-breakpoint
ALTER TABLE `users` ADD `kept_session` text;