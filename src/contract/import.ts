import * as v from "valibot";
import { isUsername, LIMITS } from "./limits.ts";

/** The most rows that one request imports, exports or restores. */
export const CHUNK = 500;

export const Subject = v.pipe(v.string(), v.maxLength(LIMITS.subjectLength), v.regex(/^\P{Cc}+$/u));

/** One of GoToSocial's local accounts, under its own column names. */
export const ImportRow = v.object({
  username: v.pipe(v.string(), v.check(isUsername)),
  // Looser than for a sign-in: whatever GoToSocial once accepted is somebody's account.
  email: v.nullish(v.pipe(v.string(), v.maxLength(LIMITS.emailLength), v.regex(/^\P{Cc}+@\P{Cc}+$/u))),
  external_id: v.nullish(Subject),
  admin: v.boolean(),
  /** A second account, whose user is to have this one instead. */
  moveFrom: v.optional(v.string()),
});

export type ImportRow = v.InferOutput<typeof ImportRow>;

export const IMPORTED = ["created", "updated", "reserved", "unchanged", "erased", "moved", "vacated"] as const;
export const CONFLICTS = ["duplicate", "email_in_use", "subject_in_use", "identity_in_use"] as const;

export interface RowResult {
  outcome: (typeof IMPORTED)[number] | (typeof CONFLICTS)[number];
  /** Who is in the way. A provisional one has no username. `mayMove`: `moveFrom` would take them. */
  holder?: { id: string; username: string | null; mayMove?: boolean };
}
