CREATE INDEX `accounts_stranded` ON `accounts` (`user_id`,`offered_at`) WHERE user_id is null and offered_at is not null;--> statement-breakpoint
CREATE INDEX `events_email` ON `events` (`email`) WHERE kind != 'signed_in' and email is not null;--> statement-breakpoint
CREATE INDEX `events_subject` ON `events` (`subject`) WHERE kind != 'signed_in' and subject is not null;--> statement-breakpoint
CREATE INDEX `unlinked_identities_user` ON `unlinked_identities` (`user_id`) WHERE user_id is not null;--> statement-breakpoint
CREATE INDEX `users_blocked` ON `users` (`id`) WHERE blocked_at is not null;