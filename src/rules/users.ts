import {
  type AccountStatus,
  type DisabledReason,
  type EventKind,
  OWN_PREFIX,
  type Report,
  type Role,
} from "../contract/vocabulary.ts";

// A user, their identities and their account, as D1 holds them. `store/schema.ts` explains each field.

export interface IdentityKey {
  issuer: string;
  subject: string;
}

export interface Identity extends IdentityKey {
  userId: string;
  role: Role;
  groupsSeen: boolean;
  provenEmail: string | null;
  lastSignInAt: number | null;
  heardAt: number | null;
  roleBasis: string | null;
}

export interface Account {
  username: string;
  status: AccountStatus;
  accountId: string | null;
  reportedRole: Role | null;
  disabledReason: DisabledReason | null;
  reportedAt: number | null;
  appliedRole: Role | null;
  appliedAt: number | null;
}

export interface User {
  id: string;
  externalId: string;
  email: string;
  emailProven: boolean;
  originEmail: string;
  createdAt: number;
  firstHandOffAt: number | null;
  blockedAt: number | null;
  sessionEpoch: number;
  emailFellBackAt: number | null;
  username: string | null;
  status: AccountStatus | null;
  /** GoToSocial is not known to have an account for the user. */
  provisional: boolean;
  account: Account | null;
  identities: Identity[];
  /** The role that GoToSocial has reported. Null is unknown. */
  originRole: Role | null;
  lastSignInAt: number | null;
}

/** What the rules read of a user. It leaves out all that changes at every sign-in, so that a write seldom finds it changed. */
export interface UserFacts {
  id: string;
  externalId: string;
  email: string;
  emailProven: boolean;
  emailFellBackAt: number | null;
  originEmail: string;
  originEmailFolded: string;
  blockedAt: number | null;
  unlinkedAt: number | null;
  passwordLinkAllowedAt: number | null;
  signedOutAt: number | null;
  sessionEpoch: number;
  /** No provider confirms the user any more. */
  hasLeft: boolean;
  identities: Pick<Identity, "issuer" | "subject" | "role" | "provenEmail">[];
  account: (Pick<Account, "username" | "status" | "accountId" | "disabledReason"> & { isOffered: boolean }) | null;
}

export interface Event {
  id: number;
  at: number;
  kind: EventKind;
  userId: string | null;
  issuer: string | null;
  subject: string | null;
  email: string | null;
  actor: string | null;
  detail: string | null;
  failure: string | null;
  requestId: string | null;
}

/**
 * How far a user's account has come. Each change of state is one statement in `store/accounts.ts`.
 *
 *   nameless -> reserved -> offered -> confirmed <-> imported
 *
 * - `reserved`: the name is only kept for the user.
 * - `offered`: GoToSocial has been asked to create the account, and may have.
 * - `imported`: GoToSocial has the account, but no private session has shown that the user's hand-off leads there.
 * - `confirmed`: a private session has shown that.
 */
export type AccountState = "nameless" | "reserved" | "offered" | "imported" | "confirmed";

export function accountStateOf(account: { status: AccountStatus; isOffered: boolean } | null): AccountState {
  if (!account) return "nameless";
  if (account.status === "reserved") return account.isOffered ? "offered" : "reserved";
  return account.status === "confirmed" ? "confirmed" : "imported";
}

export function hasAccount(state: AccountState): boolean {
  return state === "imported" || state === "confirmed";
}

export function isSameIdentity(one: IdentityKey, other: IdentityKey): boolean {
  return one.issuer === other.issuer && one.subject === other.subject;
}

/** Someone who is not present, and the account that their hand-off must open. */
export interface Target {
  externalId: string;
  /** Null takes whichever account GoToSocial knows by that external id. */
  username: string | null;
  /** GoToSocial's id for the account, if that is known. */
  accountId: string | null;
  userId: string | null;
  /** Only for an imported user, whom GoToSocial may not know by their external id yet. */
  email: string | null;
}

/** Nothing for a provisional user: acting for them could only create an account, or take one over. */
export function targetOf({ id, externalId, originEmail, account, provisional }: User): Target | undefined {
  if (provisional || !account) return undefined;
  const { username, accountId, status } = account;
  return { externalId, username, accountId, userId: id, email: status === "imported" ? originEmail : null };
}

/** An account is its id. After GoToSocial is restored from a backup, its name can be given to someone else. */
export function compareAccount(
  expected: Pick<Target, "username" | "accountId">,
  opened: Report,
): "same" | "other_name" | "other_id" {
  if (expected.username !== null && expected.username !== opened.username) return "other_name";
  return expected.accountId !== null && expected.accountId !== opened.id ? "other_id" : "same";
}

/**
 * After a user's hand-off has opened someone else's account, GoToSocial knows that account by the user's external id.
 * An imported id is kept unless the account's owner needs it, since it is the way back to built-in OIDC.
 */
export function needsNewExternalId(externalId: string, ownerId: string | null): boolean {
  return ownerId !== null || externalId.startsWith(OWN_PREFIX);
}
