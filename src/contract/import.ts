import * as v from "valibot";
import { isUsername, LIMITS } from "./limits.ts";
import { isOneOf } from "./vocabulary.ts";

/** The most rows that one request imports, exports or restores. */
export const CHUNK = 500;

export const Subject = v.pipe(v.string(), v.maxLength(LIMITS.subjectLength), v.regex(/^\P{Cc}+$/u));

/** GoToSocial's id for an account, which is a ULID. */
export const AccountId = v.pipe(v.string(), v.regex(/^[\dA-Z]{26}$/));

/** One of GoToSocial's local accounts, under its own column names. */
export const ImportRow = v.object({
  username: v.pipe(v.string(), v.check(isUsername)),
  // Looser than for a sign-in: whatever GoToSocial once accepted is somebody's account.
  email: v.nullish(v.pipe(v.string(), v.maxLength(LIMITS.emailLength), v.regex(/^\P{Cc}+@\P{Cc}+$/u))),
  external_id: v.nullish(Subject),
  admin: v.boolean(),
  /** Lists that were made for earlier releases lack it. */
  account_id: v.optional(AccountId),
  /** A second account, whose user is to have this one instead. */
  moveFrom: v.optional(v.string()),
  /** This is a second account, and that is its owner's first. */
  moveTo: v.optional(v.string()),
});

export type ImportRow = v.InferOutput<typeof ImportRow>;

export const IMPORTED = ["created", "updated", "reserved", "unchanged", "erased", "moved", "vacated"] as const;

/** The row may be of another account than the one that D1 knows under its name. Only version 3 has these outcomes. */
export const ACCOUNT_CONFLICTS = ["account_changed", "account_unproven"] as const;
export const CONFLICTS = [
  "duplicate",
  "email_in_use",
  "subject_in_use",
  "identity_in_use",
  ...ACCOUNT_CONFLICTS,
] as const;

export function accountConflictText(outcome: (typeof ACCOUNT_CONFLICTS)[number], username: string): string {
  return outcome === "account_changed"
    ? `GoToSocial's account has another id than the one that was known under this name, so it may be someone else's. Run: gts-edge-auth settle ${username}`
    : "Neither the email address nor the external_id is the one that is known, and the list has no account_id to show that this is the same account. Import a list that has account_id, or use --from-gotosocial.";
}

export const RowResult = v.object({
  outcome: v.picklist([...IMPORTED, ...CONFLICTS]),
  /** Who is in the way. */
  holder: v.optional(
    v.object({
      id: v.string(),
      /** A provisional user has none. */
      username: v.nullable(v.string()),
      /** `moveFrom` would give them the row's account. */
      mayMove: v.optional(v.boolean()),
      /** They have proven the row's email address, so one of the two accounts is their second. Only in version 3. */
      ownsBoth: v.optional(v.boolean()),
    }),
  ),
});
export type RowResult = v.InferOutput<typeof RowResult>;

export function isConflict({ outcome }: RowResult): boolean {
  return isOneOf(CONFLICTS, outcome);
}
