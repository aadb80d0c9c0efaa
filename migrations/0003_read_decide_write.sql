CREATE TABLE `guards` (
	`holds` integer,
	CONSTRAINT "facts_unchanged" CHECK(holds)
);
--> statement-breakpoint
ALTER TABLE `users` ADD `unlinked_at` integer;--> statement-breakpoint
ALTER TABLE `users` ADD `password_link_allowed_at` integer;--> statement-breakpoint
ALTER TABLE `verdicts` ADD `last_write` text;--> statement-breakpoint
-- The released Workers kept these two facts only in the event log, which no rule reads any more.
UPDATE `unlinked_identities` SET `user_id` = (
	SELECT iif(min(user_id) = max(user_id), min(user_id), NULL) FROM events
	WHERE kind != 'signed_in' AND kind = 'identity_removed'
		AND events.subject = unlinked_identities.subject AND events.issuer = unlinked_identities.issuer
) WHERE `user_id` IS NULL;--> statement-breakpoint
UPDATE `users` SET `unlinked_at` = coalesce(
	(SELECT max(at) FROM events WHERE user_id = users.id AND kind = 'identity_removed'), `created_at`
) WHERE `id` IN (
	SELECT user_id FROM events WHERE kind = 'identity_removed' UNION SELECT user_id FROM unlinked_identities
);
