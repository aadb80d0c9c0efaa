CREATE TABLE `alerts` (
	`key` text PRIMARY KEY NOT NULL,
	`summary` text NOT NULL,
	`sent_at` integer,
	`leased_until` integer
);
--> statement-breakpoint
CREATE TABLE `heartbeat` (
	`id` integer PRIMARY KEY NOT NULL,
	`expected_since` integer NOT NULL,
	`ran_at` integer
);
--> statement-breakpoint
CREATE TABLE `probes` (
	`name` text PRIMARY KEY NOT NULL,
	`probed_at` integer NOT NULL,
	`finding` text,
	`failing_since` integer,
	`failed_at` integer
);
--> statement-breakpoint
ALTER TABLE `role_sync` ADD `changes_waiting_since` text;--> statement-breakpoint
ALTER TABLE `role_sync` ADD `unchecked_admins` text;--> statement-breakpoint
INSERT INTO `heartbeat` (`id`, `expected_since`) VALUES (1, 1000 * strftime('%s', 'now'));
