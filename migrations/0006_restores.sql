CREATE TABLE `switched_off` (
	`id` integer PRIMARY KEY NOT NULL,
	`since` integer NOT NULL
);
--> statement-breakpoint
ALTER TABLE `accounts` ADD `vacated_by` text;