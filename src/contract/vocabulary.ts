export const ROLES = ["user", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** What GoToSocial says of an account. */
export interface Report {
  id: string;
  username: string;
  role: Role;
}

/** The Worker's own app at GoToSocial. */
export interface OwnApp {
  clientId: string;
  clientSecret: string;
}

/** What D1 stores of an account's state, and the API and backups show. The code reads `AccountState`. */
export const ACCOUNT_STATUSES = ["reserved", "imported", "confirmed", "erased", "vacated"] as const;
export type AccountStatus = (typeof ACCOUNT_STATUSES)[number];

/** Why GoToSocial will not open an account. It gives one answer for disabled and suspended. */
export const DISABLED_REASONS = ["disabled", "unapproved", "unconfirmed"] as const;
export type DisabledReason = (typeof DISABLED_REASONS)[number];

/** Marks the external ids made here, so that an import never mistakes one for a provider's subject. */
export const OWN_PREFIX = "edge-";

export const ADMISSIONS = ["created", "linked", "signed_in"] as const;
export type Admission = (typeof ADMISSIONS)[number];

export const QUESTIONS = ["name_asked", "name_taken", "account_asked"] as const;
export type Question = (typeof QUESTIONS)[number];

export const REFUSALS = [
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
  "email_of_former_member",
  "password_account",
  "wrong_password",
  "too_many_tries",
  "account_linked",
  "password_link_barred",
  "identity_unlinked",
  "identity_in_use",
  "username_invalid",
  "form_outdated",
  "login_too_old",
] as const;
export type Refusal = (typeof REFUSALS)[number];

/** A sign-in that the rules did not refuse, and that still did not finish. The event's `failure` says why. */
export const MISHAPS = ["refused", "failed"] as const;
export type Mishap = (typeof MISHAPS)[number];

/** Why an identity is denied. */
export const FAILINGS = ["refused", "group_not_allowed", "domain_not_allowed", "lapsed"] as const;

/** Why a refresh token may be dead though the person has not left. */
export const EXCUSES = ["expired", "cut_off", "signed_out", "paused", "new_key"] as const;
export type Excuse = (typeof EXCUSES)[number];

/** An identity's status in the API: `vouched` if it is in good standing, or else why it is denied or not checked. */
export const COVERAGES = ["vouched", ...FAILINGS, "off", "no_token", ...EXCUSES] as const;
export type Coverage = (typeof COVERAGES)[number];

/** Why a user's apps are ended. */
export const CAUSES = ["blocked", "erased", "signed_out", "logged_out", "left", ...FAILINGS] as const;
export type Cause = (typeof CAUSES)[number];

/** What the safety stop can hold. */
export const BRAKED = ["endings", "demotions"] as const;
export type Braked = (typeof BRAKED)[number];

const CHANGES = [
  "role_changed",
  "role_applied",
  "hold_overruled",
  "identity_added",
  "identity_removed",
  "password_link_allowed",
  "user_blocked",
  "user_unblocked",
  "user_erased",
  "user_forgotten",
  "user_moved",
  "account_settled",
  "issuer_moved",
  "users_imported",
  "acted_for",
  "apps_ended",
  "revocation_dropped",
  "recheck_denied",
  "recheck_ended",
  "account_deleted",
  "logged_out",
  "brake_on",
  "brake_released",
] as const;

export const EVENT_KINDS = [...ADMISSIONS, ...QUESTIONS, ...REFUSALS, ...MISHAPS, ...CHANGES] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

export function isOneOf<Word extends string>(words: readonly Word[], word: string): word is Word {
  return words.some((each) => each === word);
}
