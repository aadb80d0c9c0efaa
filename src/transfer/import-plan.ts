import type { accounts, users } from "../db/schema.ts";
import { foldEmail } from "../email.ts";
import { newSubject } from "../users/hand-offs.ts";
import type { ImportRow, RowResult } from "./import-row.ts";
import type { Holder, Survey } from "./import-survey.ts";

/** What becomes of one row, and what has to be written for it. */
export interface Plan extends RowResult {
  userId?: string;
  user?: typeof users.$inferInsert;
  account?: typeof accounts.$inferInsert;
  identity?: { subject: string; userId: string };
  /** The reservation of a provisional user who turns out to have this account. */
  freed?: string | null;
}

export function planRow(row: ImportRow, { status, mayLink, holders }: Survey): Plan {
  const { username, email: originEmail, external_id: externalId } = row;
  if (status === "erased") return { outcome: "erased" };
  if (!originEmail) {
    if (status && status !== "reserved") return { outcome: "unchanged" };
    return { outcome: "reserved", account: { username, userId: null, status: "confirmed" } };
  }

  const address = foldEmail(originEmail);
  const owner = holders.find((each) => each.username === username);
  // An address alone does not show that a provisional user is this account's.
  const known = owner ?? holders.find((each) => !each.username && (each.subject === externalId || each.hasIdentity));
  for (const other of holders) {
    const outcome = other !== known && conflictWith(other, address, externalId);
    if (outcome) return { outcome, holder: { id: other.id, username: other.username } };
  }

  const userId = known?.id ?? crypto.randomUUID();
  // A list made before someone's first sign-in has no external_id for them, though GoToSocial now has.
  const subject = externalId ?? known?.subject ?? newSubject();
  const originRole = row.admin ? "admin" : "user";
  // Someone who has signed in may have brought an unproven address, which a trip through GoToSocial does not prove.
  const { email, emailProven } = known?.hasSignedIn ? known : { email: address, emailProven: true };
  const isSame =
    known?.subject === subject &&
    known.email === email &&
    known.originEmail === originEmail &&
    known.originRole === originRole;

  const user = { id: userId, subject, email, emailProven: Boolean(emailProven), originEmail, originRole } as const;
  const writes: Omit<Plan, "outcome"> = {
    user: isSame ? undefined : { ...user, originEmailFolded: address, createdAt: Date.now(), sessionEpoch: 0 },
    account: owner?.subject === subject ? undefined : { username, userId, status: "imported" },
    identity: mayLink ? { subject, userId } : undefined,
    freed: known?.reservation,
  };
  const outcome = !known ? "created" : Object.values(writes).some(Boolean) ? "updated" : "unchanged";
  return { outcome, userId, ...writes };
}

function conflictWith(other: Holder, address: string, subject: unknown): RowResult["outcome"] | false {
  if (other.hasIdentity) return "identity_in_use";
  if (other.subject === subject) return "subject_in_use";
  return (other.email === address || foldEmail(other.originEmail) === address) && "email_in_use";
}
