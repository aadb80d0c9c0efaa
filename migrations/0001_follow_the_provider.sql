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
CREATE TABLE `brakes` (
	`kind` text PRIMARY KEY NOT NULL,
	`since` integer,
	`people` integer NOT NULL,
	`released_at` integer
);
--> statement-breakpoint
CREATE TABLE `checks` (
	`issuer` text NOT NULL,
	`subject` text NOT NULL,
	`token` text,
	`token_expires_at` integer,
	`due_at` integer,
	`leased_until` integer,
	`in_flight` integer,
	`vouched_at` integer,
	`failing` text,
	`excuse` text,
	`excused_at` integer,
	`groupless_since` integer,
	`problem` text,
	PRIMARY KEY(`issuer`, `subject`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE INDEX `checks_due` ON `checks` (`due_at`);--> statement-breakpoint
CREATE TABLE `departures` (
	`user_id` text PRIMARY KEY NOT NULL,
	`state` text NOT NULL,
	`noticed_at` integer NOT NULL,
	`ended_at` integer
);
--> statement-breakpoint
CREATE INDEX `departures_state` ON `departures` (`state`);--> statement-breakpoint
CREATE INDEX `departures_ended` ON `departures` (`ended_at`);--> statement-breakpoint
CREATE TABLE `endings` (
	`username` text PRIMARY KEY NOT NULL,
	`external_id` text NOT NULL,
	`email` text,
	`cause` text NOT NULL,
	`actor` text,
	`owed_at` integer NOT NULL,
	`spare_from` integer,
	`swept_at` integer,
	`due_at` integer NOT NULL,
	`failure` text
);
--> statement-breakpoint
CREATE INDEX `endings_due` ON `endings` (`due_at`);--> statement-breakpoint
CREATE TABLE `watches` (
	`issuer` text PRIMARY KEY NOT NULL,
	`settings` text NOT NULL,
	`since` integer NOT NULL,
	`scanned_at` integer,
	`groups_seen_at` integer
);
--> statement-breakpoint
CREATE TABLE `demotions` (
	`username` text PRIMARY KEY NOT NULL,
	`noticed_at` integer NOT NULL,
	`applied_at` integer
);
--> statement-breakpoint
CREATE TABLE `role_sync` (
	`id` integer PRIMARY KEY NOT NULL,
	`waiting` text,
	`tries` integer,
	`asked_at` integer,
	`failure` text,
	`listed_at` integer,
	`script_salt` text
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
CREATE INDEX `accounts_stranded` ON `accounts` (`user_id`,`offered_at`) WHERE user_id is null and offered_at is not null;--> statement-breakpoint
CREATE INDEX `accounts_applied` ON `accounts` (`username`) WHERE applied_role is not null;--> statement-breakpoint
ALTER TABLE `identities` ADD `previous_sign_in_at` integer;--> statement-breakpoint
ALTER TABLE `identities` ADD `heard_at` integer;--> statement-breakpoint
ALTER TABLE `identities` ADD `role_basis` text;--> statement-breakpoint
ALTER TABLE `identities` ADD `session_keys` text;--> statement-breakpoint
ALTER TABLE `unlinked_identities` ADD `user_id` text;--> statement-breakpoint
CREATE INDEX `unlinked_identities_user` ON `unlinked_identities` (`user_id`) WHERE user_id is not null;--> statement-breakpoint
ALTER TABLE `users` ADD `email_fell_back_at` integer;--> statement-breakpoint
CREATE INDEX `users_blocked` ON `users` (`id`) WHERE blocked_at is not null;--> statement-breakpoint
CREATE INDEX `users_turns` ON `users` (`turn_ends_at`) WHERE turn_ends_at is not null;--> statement-breakpoint
CREATE INDEX `events_request` ON `events` (`request_id`);--> statement-breakpoint
CREATE INDEX `events_email` ON `events` (`email`) WHERE kind != 'signed_in' and email is not null;--> statement-breakpoint
CREATE INDEX `events_subject` ON `events` (`subject`) WHERE kind != 'signed_in' and subject is not null;