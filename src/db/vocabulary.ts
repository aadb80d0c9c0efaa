export const ROLES = ["user", "admin"] as const;
export type Role = (typeof ROLES)[number];

/**
 * `reserved`: GoToSocial has not been seen to hold the name. `imported`: it holds the name, but no hand-off has yet
 * shown that it leads there. `confirmed`: one has. `erased`: it holds the name for a person who was erased here.
 */
export const ACCOUNT_STATUSES = ["reserved", "imported", "confirmed", "erased"] as const;
export type AccountStatus = (typeof ACCOUNT_STATUSES)[number];

/** Marks the subjects made here, so that an import never mistakes one for a provider's. */
export const OWN_SUBJECT = "edge-";

export const ADMISSIONS = ["created", "linked", "signed_in"] as const;
export type Admission = (typeof ADMISSIONS)[number];

export const QUESTIONS = ["name_asked", "name_taken"] as const;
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
  "identity_unlinked",
  "identity_in_use",
  "username_invalid",
  "form_outdated",
] as const;
export type Refusal = (typeof REFUSALS)[number];

const CHANGES = [
  "role_changed",
  "role_applied",
  "identity_added",
  "identity_removed",
  "user_blocked",
  "user_unblocked",
  "user_erased",
  "user_forgotten",
  "issuer_moved",
  "users_imported",
] as const;

export const EVENT_KINDS = [...ADMISSIONS, ...QUESTIONS, ...REFUSALS, ...CHANGES] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

export function isOneOf<Word extends string>(words: readonly Word[], word: string): word is Word {
  return words.some((each) => each === word);
}
