import type { ImportRow, RowResult } from "../contract/import.ts";
import { foldEmail } from "../lib/text.ts";
import type { accounts, users } from "../store/schema.ts";
import { HELD } from "../users/account.ts";
import { newExternalId } from "../users/hand-offs.ts";
import type { Holder, Survey } from "./import-survey.ts";

/** What becomes of one row, and what has to be written for it. */
export interface Plan extends RowResult {
  userId?: string;
  user?: typeof users.$inferInsert;
  account?: typeof accounts.$inferInsert;
  identity?: { subject: string; userId: string };
  /** The reservation of a provisional user who turns out to have this account. */
  freed?: string | null;
  /** The second account that the user leaves for this one. */
  vacated?: string | null;
}

/** Whether an address that was proven at this issuer may open this account. */
export type LinksByEmail = (issuer: string, username: string) => boolean;

export function planRow(row: ImportRow, { status, mayLink, holders }: Survey, links: LinksByEmail): Plan {
  const { username, email: originEmail, external_id: listedId } = row;
  if (status === "erased") return { outcome: "erased" };
  if (!originEmail) {
    if (status) return { outcome: "unchanged" };
    return { outcome: "reserved", account: { username, ...HELD } };
  }

  const address = foldEmail(originEmail);
  const owner = holders.find((each) => each.username === username);
  // No more than linking by email would have done, had the account been imported before they signed in.
  // GoToSocial never has one spelling twice: that would mean that the list or D1 is out of date.
  const mayMove = (each: Holder): boolean =>
    !owner &&
    each.email === address &&
    each.originEmail !== originEmail &&
    Boolean(each.provenAt?.some((issuer) => links(issuer, username)));
  const mover = holders.find((each) => each.username && each.username === row.moveFrom && mayMove(each));
  // An address does not show that a provisional user is this account's. Nor does an id, which GoToSocial sets by address.
  const madeIt = (each: Holder): boolean =>
    each.state === "offered" && each.reservation === username && each.externalId === listedId;
  const known = owner ?? mover ?? holders.find((each) => !each.username && (madeIt(each) || each.hasIdentity));
  for (const other of holders) {
    const outcome = other !== known && conflictWith(other, address, listedId);
    if (!outcome) continue;
    if (status === "vacated" && !row.moveFrom) return { outcome: "vacated" };
    return { outcome, holder: { id: other.id, username: other.username, mayMove: mayMove(other) || undefined } };
  }

  const userId = known?.id ?? crypto.randomUUID();
  // A list made before someone's first sign-in has no external_id for them, though GoToSocial now has.
  // A mover's own would open the account that they leave.
  const externalId = listedId ?? (mover ? undefined : known?.externalId) ?? newExternalId();
  const role = row.admin ? "admin" : "user";
  // Someone who has signed in may have brought an unproven address, which a trip through GoToSocial does not prove.
  const { email, emailProven } = known?.hasSignedIn ? known : { email: address, emailProven: true };
  const hasSameRole = known?.reportedRole === role;
  const isSame = known?.externalId === externalId && known.email === email && known.originEmail === originEmail;
  const keepsState = owner?.externalId === externalId && status;

  const user = {
    id: userId,
    externalId,
    email,
    emailProven: Boolean(emailProven),
    originEmail,
    legacyRole: role,
  } as const;
  const account = { username, userId, reportedRole: role, reportedAt: Date.now() } as const;
  const writes: Omit<Plan, "outcome"> = {
    user:
      isSame && hasSameRole
        ? undefined
        : { ...user, originEmailFolded: address, createdAt: Date.now(), sessionEpoch: 0 },
    account: keepsState && hasSameRole ? undefined : { ...account, status: keepsState || "imported" },
    identity: mayLink ? { subject: externalId, userId } : undefined,
    freed: known?.reservation,
  };
  if (mover) return { outcome: "moved", userId, ...writes, vacated: mover.username };
  const outcome = !known ? "created" : Object.values(writes).some(Boolean) ? "updated" : "unchanged";
  return { outcome, userId, ...writes };
}

function conflictWith(other: Holder, address: string, listedId: unknown): RowResult["outcome"] | false {
  if (other.hasIdentity) return "identity_in_use";
  if (other.externalId === listedId) return "subject_in_use";
  return (other.email === address || foldEmail(other.originEmail) === address) && "email_in_use";
}
