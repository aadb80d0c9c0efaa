import { type ImportRow, isConflict, type RowResult } from "../contract/import.ts";
import type { AccountStatus, Role } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";

// What an import does with each row of a list of GoToSocial's accounts.

/** All that D1 knows that bears on one row. */
export interface RowFacts {
  /** The account of that name. Null unless GoToSocial is known to hold the name. */
  account: { status: AccountStatus; userId: string | null; accountId: string | null; vacatedBy: string | null } | null;
  /** The row's `external_id` is a provider's subject that is nobody's identity, and was not unlinked or erased. */
  mayLink: boolean;
  holders: Holder[];
}

/** A user who has a row's name, email address, external id or identity, or who has moved out of its account. */
export interface Holder {
  id: string;
  /** Null for a provisional user, whose name is at most a reservation. */
  username: string | null;
  reservation: string | null;
  /** GoToSocial has been asked to create an account under the reserved name. */
  isOffered: boolean;
  externalId: string;
  email: string;
  emailProven: boolean;
  originEmail: string;
  /** Null too if a role has been applied since. */
  reportedRole: Role | null;
  hasSignedIn: boolean;
  /** The row's `external_id` is the subject of one of their identities. */
  hasIdentity: boolean;
  /** The issuers at which they have proven the row's email address. */
  provenAt: { issuer: string }[];
}

export interface ImportContext {
  /** Whether an email address that was proven at this issuer may open this account. */
  linksByEmail(issuer: string, username: string): boolean;
  newUserId(): string;
  newExternalId(): string;
}

/** What has to be written for one row. */
export interface RowChanges {
  user?: { id: string; externalId: string; email: string; emailProven: boolean; originEmail: string; role: Role };
  account?: {
    username: string;
    status: AccountStatus;
    accountId?: string | null;
    userId?: string;
    reportedRole?: Role;
    vacatedBy?: string;
  };
  identity?: { subject: string; userId: string };
  /** The reservation of a provisional user who turns out to have this account. */
  freed?: string;
  /** The second account that the user leaves for this one. */
  move?: { from: string; to: string; userId: string };
}

export interface RowDecision extends RowResult {
  userId?: string;
  changes?: RowChanges;
}

/** Each row is decided against D1 alone, so two rows that would write the same thing are a conflict of their own. */
export function decideImport(rows: (RowFacts & { row: ImportRow })[], context: ImportContext): RowDecision[] {
  const taken = new Set<string>();
  return rows.map(({ row, ...facts }) => {
    const decision = decideRow(row, facts, context);
    if (isConflict(decision) || decision.outcome === "vacated" || row.moveTo) return decision;
    const values = [row.username, row.email && foldEmail(row.email), row.external_id, decision.userId];
    const keys = values.flatMap((value, column) => (value ? `${column} ${value}` : []));
    if (keys.some((key) => taken.has(key))) return { outcome: "duplicate" };
    for (const key of keys) taken.add(key);
    return decision;
  });
}

type MemberRow = ImportRow & { email: string };

function decideRow(row: ImportRow, facts: RowFacts, context: ImportContext): RowDecision {
  const { username, email, account_id: accountId } = row;
  const { account } = facts;
  const hasOtherId = Boolean(accountId && account?.accountId && accountId !== account.accountId);
  // Nothing depends on whose account is behind a name that is only held.
  const isOnlyHeld = account?.status === "confirmed" && account.userId === null;
  if (hasOtherId && !isOnlyHeld) return { outcome: "account_changed" };
  if (account?.status === "erased") return { outcome: "erased" };
  if (row.moveTo) return decideSecondAccount(row, facts);
  if (email) return decideMember({ ...row, email }, facts, context);
  if (account && !hasOtherId) return { outcome: "unchanged" };
  return { outcome: "reserved", changes: { account: { username, status: "confirmed", accountId } } };
}

/** After a restore, D1 may have a user in their first account, and not know of the second that they got meanwhile. */
function decideSecondAccount(row: ImportRow, { account, holders }: RowFacts): RowDecision {
  const { username, account_id: accountId, moveTo } = row;
  const owner = holders.find((each) => each.username === moveTo && ownsBoth(row, each));
  // Where a user is in the second account, the row of their first account moves them.
  if (!owner?.username || account?.userId || account?.status === "vacated") return { outcome: "unchanged" };
  const vacated = { username, status: "vacated", accountId, vacatedBy: owner.id } as const;
  const move = { from: username, to: owner.username, userId: owner.id };
  return { outcome: "moved", changes: { account: vacated, move } };
}

function decideMember(row: MemberRow, facts: RowFacts, context: ImportContext): RowDecision {
  const { account, holders } = facts;
  const owner = holders.find((each) => each.username === row.username);
  if (owner && account?.accountId && !isSameAccount(row, owner)) return { outcome: "account_unproven" };

  const formerUser = holders.find((each) => account?.status === "vacated" && each.id === account.vacatedBy);
  if (formerUser && !row.moveFrom) return { outcome: "vacated" };
  const mayMove = (holder: Holder): boolean => !owner && (holder === formerUser || wouldLink(row, holder, context));
  const mover = holders.find((each) => each.username === row.moveFrom && mayMove(each));
  const user = owner ?? mover ?? holders.find((each) => isProvisionalOwner(row, each));

  for (const other of holders) {
    const outcome = other !== user && conflictWith(row, other);
    if (!outcome) continue;
    if (account?.status === "vacated" && !row.moveFrom) return { outcome: "vacated" };
    const hints = { mayMove: mayMove(other) || undefined, ownsBoth: (!owner && ownsBoth(row, other)) || undefined };
    return { outcome, holder: { id: other.id, username: other.username, ...hints } };
  }

  const userId = user?.id ?? context.newUserId();
  // A list made before someone's first sign-in has no external_id for them, though GoToSocial now has.
  // A mover's own would open the account that they leave.
  const externalId = row.external_id ?? (mover ? undefined : user?.externalId) ?? context.newExternalId();
  const changes = changesFor(row, facts, user, { userId, externalId });
  if (mover?.username) {
    const move = { from: mover.username, to: row.username, userId };
    return { outcome: "moved", userId, changes: { ...changes, move } };
  }
  if (!Object.values(changes).some(Boolean)) return { outcome: "unchanged", userId };
  return { outcome: user ? "updated" : "created", userId, changes };
}

/**
 * For a user whose account id is known. A row with another id does not get here. A row with none must be of the account
 * that their hand-off already opens, or importing it would lead them to another.
 */
function isSameAccount(row: MemberRow, owner: Holder): boolean {
  return row.account_id !== undefined || row.external_id === owner.externalId || row.email === owner.originEmail;
}

function ownsBoth({ email }: ImportRow, holder: Holder): boolean {
  // GoToSocial never has one spelling twice: that would mean that the list or D1 is out of date.
  return holder.email === foldEmail(email ?? "") && holder.originEmail !== email && holder.provenAt.length > 0;
}

/** A move does no more than linking by email would have done, had the account been imported before they signed in. */
function wouldLink(row: MemberRow, holder: Holder, { linksByEmail }: ImportContext): boolean {
  return ownsBoth(row, holder) && holder.provenAt.some(({ issuer }) => linksByEmail(issuer, row.username));
}

/** An email address does not show whose account it is. Nor does an external id alone: GoToSocial sets it by address. */
function isProvisionalOwner(row: MemberRow, holder: Holder): boolean {
  const createdIt = holder.isOffered && holder.reservation === row.username && holder.externalId === row.external_id;
  return holder.username === null && (createdIt || holder.hasIdentity);
}

function conflictWith(row: MemberRow, other: Holder): RowResult["outcome"] | undefined {
  if (other.hasIdentity) return "identity_in_use";
  if (other.externalId === row.external_id) return "subject_in_use";
  return [other.email, foldEmail(other.originEmail)].includes(foldEmail(row.email)) ? "email_in_use" : undefined;
}

/** Only what differs from D1, so that a repeat costs no write. `known` is the user as D1 has them. */
function changesFor(
  row: MemberRow,
  { account, mayLink }: RowFacts,
  known: Holder | undefined,
  { userId, externalId }: { userId: string; externalId: string },
): RowChanges {
  const role = row.admin ? "admin" : "user";
  // Someone who has signed in may have brought an unproven address, which a trip through GoToSocial does not prove.
  const { email, emailProven } = known?.hasSignedIn ? known : { email: foldEmail(row.email), emailProven: true };
  const hasSameRole = known?.reportedRole === role;
  const hasSameId = known?.externalId === externalId;
  const isSameUser = hasSameId && hasSameRole && known.email === email && known.originEmail === row.email;
  // With another external id, the next sign-in has to show again that the hand-off leads to this account.
  const keepsStatus = hasSameId && account?.userId === userId;
  const status = keepsStatus ? account.status : "imported";
  const accountId = row.account_id ?? account?.accountId;
  const isSameRow = keepsStatus && hasSameRole && accountId === account.accountId;
  return {
    user: isSameUser ? undefined : { id: userId, externalId, email, emailProven, originEmail: row.email, role },
    account: isSameRow ? undefined : { username: row.username, status, accountId, userId, reportedRole: role },
    identity: mayLink ? { subject: externalId, userId } : undefined,
    freed: known?.reservation ?? undefined,
  };
}
