import type { AccountStatus, Cause, DisabledReason, EventKind } from "./vocabulary.ts";

// The command line of 2077d28 refuses a word that it does not know. So a request that names no version gets only the
// words of that release. The lists here never change. Each newer word needs a line in a map, or this does not compile.

/** For each word that the release lacks, the nearest word that it has. */
type Nearest<Word extends string, Released extends readonly Word[]> = Record<
  Exclude<Word, Released[number]>,
  Released[number]
>;

const NEWER_EVENT_KINDS: Nearest<EventKind, typeof RELEASED_EVENT_KINDS> = {
  revocation_dropped: "failed",
  recheck_denied: "refused",
  recheck_ended: "failed",
  account_deleted: "failed",
  email_of_former_member: "email_not_linked",
  password_link_allowed: "user_unblocked",
  login_too_old: "form_outdated",
  password_link_barred: "account_linked",
  account_settled: "user_moved",
};

const NEWER_CAUSES: Nearest<Cause, typeof RELEASED_CAUSES> = { left: "refused" };

const NEWER_STATUSES: Nearest<AccountStatus, typeof RELEASED_STATUSES> = {};

const NEWER_DISABLED_REASONS: Nearest<DisabledReason, typeof RELEASED_DISABLED_REASONS> = {};

export const releasedEventKind = toReleased<EventKind>(NEWER_EVENT_KINDS);
export const releasedCause = toReleased<Cause>(NEWER_CAUSES);
export const releasedStatus = toReleased<AccountStatus>(NEWER_STATUSES);
export const releasedDisabledReason = toReleased<DisabledReason>(NEWER_DISABLED_REASONS);

function toReleased<Word extends string>(nearest: Partial<Record<Word, Word>>): (word: Word) => Word {
  return (word) => nearest[word] ?? word;
}

export const RELEASED_STATUSES = ["reserved", "imported", "confirmed", "erased", "vacated"] as const;

export const RELEASED_DISABLED_REASONS = ["disabled", "unapproved", "unconfirmed"] as const;

export const RELEASED_CAUSES = [
  "blocked",
  "erased",
  "signed_out",
  "logged_out",
  "refused",
  "group_not_allowed",
  "domain_not_allowed",
  "lapsed",
] as const;

export const RELEASED_EVENT_KINDS = [
  "created",
  "linked",
  "signed_in",
  "name_asked",
  "name_taken",
  "account_asked",
  "erased",
  "blocked",
  "group_not_allowed",
  "domain_not_allowed",
  "sign_up_closed",
  "email_missing",
  "email_unverified",
  "email_not_linked",
  "email_unproven",
  "email_held",
  "password_account",
  "wrong_password",
  "too_many_tries",
  "account_linked",
  "identity_unlinked",
  "identity_in_use",
  "username_invalid",
  "form_outdated",
  "refused",
  "failed",
  "role_changed",
  "role_applied",
  "hold_overruled",
  "identity_added",
  "identity_removed",
  "user_blocked",
  "user_unblocked",
  "user_erased",
  "user_forgotten",
  "user_moved",
  "issuer_moved",
  "users_imported",
  "acted_for",
  "apps_ended",
  "logged_out",
  "brake_on",
  "brake_released",
] as const;
