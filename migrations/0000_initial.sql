CREATE TABLE `accounts` (
	`username` text PRIMARY KEY NOT NULL,
	`user_id` text,
	`status` text NOT NULL,
	FOREIGN KEY (`user_id`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `accounts_user_id_unique` ON `accounts` (`user_id`);--> statement-breakpoint
CREATE TABLE `erasures` (
	`issuer` text NOT NULL,
	`hash` text NOT NULL,
	PRIMARY KEY(`issuer`, `hash`)
);
--> statement-breakpoint
CREATE TABLE `events` (
	`id` integer PRIMARY KEY NOT NULL,
	`at` integer NOT NULL,
	`kind` text NOT NULL,
	`user_id` text,
	`issuer` text,
	`subject` text,
	`email` text,
	`actor` text,
	`detail` text,
	`failure` text,
	`request_id` text,
	`attempt` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `events_attempt_unique` ON `events` (`attempt`);--> statement-breakpoint
CREATE INDEX `events_user` ON `events` (`user_id`);--> statement-breakpoint
CREATE TABLE `hand_offs` (
	`code_hash` text PRIMARY KEY NOT NULL,
	`subject` text NOT NULL,
	`email` text NOT NULL,
	`role` text NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `identities` (
	`issuer` text NOT NULL,
	`subject` text NOT NULL,
	`user_id` text NOT NULL,
	`role` text NOT NULL,
	`groups_seen` integer NOT NULL,
	`proven_email` text,
	`last_sign_in_at` integer,
	PRIMARY KEY(`issuer`, `subject`),
	FOREIGN KEY (`user_id`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE INDEX `identities_user` ON `identities` (`user_id`);--> statement-breakpoint
CREATE INDEX `identities_admins` ON `identities` (`user_id`) WHERE role = 'admin';--> statement-breakpoint
CREATE TABLE `name_cursors` (
	`name` text PRIMARY KEY NOT NULL,
	`next` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `unlinked_identities` (
	`issuer` text NOT NULL,
	`subject` text NOT NULL,
	PRIMARY KEY(`issuer`, `subject`)
);
--> statement-breakpoint
CREATE TABLE `users` (
	`id` text PRIMARY KEY NOT NULL,
	`subject` text NOT NULL,
	`email` text NOT NULL,
	`email_proven` integer NOT NULL,
	`origin_email` text NOT NULL,
	`origin_email_folded` text NOT NULL,
	`origin_role` text,
	`created_at` integer NOT NULL,
	`first_hand_off_at` integer,
	`blocked_at` integer,
	`session_epoch` integer NOT NULL,
	`turn_holder` text,
	`turn_ends_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `users_subject_unique` ON `users` (`subject`);--> statement-breakpoint
CREATE UNIQUE INDEX `users_email_unique` ON `users` (`email`);--> statement-breakpoint
CREATE UNIQUE INDEX `users_origin_email_folded_unique` ON `users` (`origin_email_folded`);--> statement-breakpoint
CREATE INDEX `users_origin_admins` ON `users` (`id`) WHERE origin_role = 'admin';