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
CREATE INDEX `accounts_applied` ON `accounts` (`username`) WHERE applied_role is not null;