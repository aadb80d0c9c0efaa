CREATE TABLE `own_app` (
	`id` integer PRIMARY KEY NOT NULL,
	`client_id` text NOT NULL,
	`client_secret` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `verdicts` (
	`issuer` text NOT NULL,
	`subject_hash` text NOT NULL,
	`attempt_key` text NOT NULL,
	`request_id` text NOT NULL,
	`kind` text,
	`user_id` text,
	`settled` integer,
	`expires_at` integer NOT NULL,
	PRIMARY KEY(`issuer`, `subject_hash`, `attempt_key`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `visits` (
	`id` text PRIMARY KEY NOT NULL,
	`external_id` text NOT NULL,
	`began_at` integer NOT NULL,
	`due_at` integer NOT NULL
);
--> statement-breakpoint
ALTER TABLE `accounts` ADD `offered_at` integer;--> statement-breakpoint
ALTER TABLE `accounts` ADD `origin_id` text;--> statement-breakpoint
ALTER TABLE `accounts` ADD `reported_role` text;--> statement-breakpoint
ALTER TABLE `accounts` ADD `reported_closure` text;--> statement-breakpoint
ALTER TABLE `accounts` ADD `reported_at` integer;--> statement-breakpoint
ALTER TABLE `accounts` ADD `applied_role` text;--> statement-breakpoint
ALTER TABLE `accounts` ADD `applied_at` integer;--> statement-breakpoint
CREATE INDEX `accounts_admins` ON `accounts` (`username`) WHERE reported_role = 'admin';--> statement-breakpoint
ALTER TABLE `identities` ADD `previous_sign_in_at` integer;--> statement-breakpoint
ALTER TABLE `identities` ADD `heard_at` integer;--> statement-breakpoint
ALTER TABLE `identities` ADD `role_basis` text;--> statement-breakpoint
ALTER TABLE `unlinked_identities` ADD `user_id` text;--> statement-breakpoint
ALTER TABLE `users` ADD `email_fell_back_at` integer;--> statement-breakpoint
CREATE INDEX `users_turns` ON `users` (`turn_ends_at`) WHERE turn_ends_at is not null;--> statement-breakpoint
CREATE INDEX `events_request` ON `events` (`request_id`);