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
ALTER TABLE `identities` ADD `session_keys` text;