ALTER TABLE `accounts` ADD `deleted_at` integer;--> statement-breakpoint
CREATE INDEX `accounts_deleted` ON `accounts` (`deleted_at`) WHERE deleted_at is not null;--> statement-breakpoint
ALTER TABLE `checks` ADD `denied_at` integer;--> statement-breakpoint
ALTER TABLE `checks` ADD `unknown_since` integer;--> statement-breakpoint
ALTER TABLE `checks` ADD `errors` integer;--> statement-breakpoint
ALTER TABLE `checks` ADD `awaited_for` text;--> statement-breakpoint
CREATE INDEX `checks_unknown` ON `checks` (`unknown_since`) WHERE unknown_since is not null;--> statement-breakpoint
CREATE INDEX `checks_awaited` ON `checks` (`issuer`,`awaited_for`) WHERE awaited_for is not null;--> statement-breakpoint
ALTER TABLE `identities` ADD `logged_out_at` integer;--> statement-breakpoint
ALTER TABLE `watches` ADD `allow_lists` text;--> statement-breakpoint
ALTER TABLE `watches` ADD `answered_at` integer;--> statement-breakpoint
ALTER TABLE `watches` ADD `userinfo_seen_at` integer;--> statement-breakpoint
ALTER TABLE `watches` ADD `passed_over_at` integer;--> statement-breakpoint
CREATE INDEX `departures_in_order` ON `departures` (`state`,`noticed_at`);