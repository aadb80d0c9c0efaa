import { and, eq, inArray, isNotNull, isNull, ne, or, type SQL, sql } from "drizzle-orm";
import { Failure } from "../contract/errors.ts";
import { hash } from "../lib/crypto.ts";
import { foldEmail } from "../lib/text.ts";
import type { EmailFacts, EmailUpdate } from "../rules/email.ts";
import type { IdentityKey, User, UserFacts } from "../rules/users.ts";
import { type Database, read, type Statement } from "./database.ts";
import { accounts, departures, erasures, identities, users } from "./schema.ts";
import { anyRow, jsonFlag, jsonRow, jsonRows, subquery } from "./sql.ts";

export const accountFields = {
  username: accounts.username,
  status: accounts.status,
  accountId: accounts.accountId,
  reportedRole: accounts.reportedRole,
  disabledReason: accounts.disabledReason,
  reportedAt: accounts.reportedAt,
  appliedRole: accounts.appliedRole,
  appliedAt: accounts.appliedAt,
};

const identityFields = {
  issuer: identities.issuer,
  subject: identities.subject,
  userId: identities.userId,
  role: identities.role,
  groupsSeen: identities.groupsSeen,
  provenEmail: identities.provenEmail,
  lastSignInAt: identities.lastSignInAt,
  heardAt: identities.heardAt,
  roleBasis: identities.roleBasis,
};

const userFields = {
  id: users.id,
  externalId: users.externalId,
  email: users.email,
  emailProven: users.emailProven,
  originEmail: users.originEmail,
  createdAt: users.createdAt,
  firstHandOffAt: users.firstHandOffAt,
  blockedAt: users.blockedAt,
  sessionEpoch: users.sessionEpoch,
  emailFellBackAt: users.emailFellBackAt,
  account: jsonRow(accountFields, (select) => select.from(accounts).where(eq(accounts.userId, users.id))),
  identities: jsonRows(identityFields, (select) => select.from(identities).where(eq(identities.userId, users.id))),
};

const userFacts = {
  id: users.id,
  externalId: users.externalId,
  email: users.email,
  emailProven: users.emailProven,
  emailFellBackAt: users.emailFellBackAt,
  originEmail: users.originEmail,
  originEmailFolded: users.originEmailFolded,
  blockedAt: users.blockedAt,
  unlinkedAt: users.unlinkedAt,
  passwordLinkAllowedAt: users.passwordLinkAllowedAt,
  signedOutAt: users.signedOutAt,
  sessionEpoch: users.sessionEpoch,
  hasLeft: jsonFlag(anyRow(departures, and(eq(departures.userId, users.id), ne(departures.state, "back")))),
  identities: jsonRows(
    {
      issuer: identities.issuer,
      subject: identities.subject,
      role: identities.role,
      provenEmail: identities.provenEmail,
    },
    (select) => select.from(identities).where(eq(identities.userId, users.id)),
  ),
  account: jsonRow(
    {
      username: accounts.username,
      status: accounts.status,
      accountId: accounts.accountId,
      disabledReason: accounts.disabledReason,
      // The first release marked an offer by writing the role.
      isOffered: jsonFlag(
        sql`${accounts.offeredAt} or (${accounts.status} = 'reserved' and ${users.legacyRole} is not null)`,
      ),
    },
    (select) => select.from(accounts).where(eq(accounts.userId, users.id)),
  ),
};

/** For a query of facts. */
export function userFactsWhere(where: SQL | undefined): SQL<UserFacts[]> {
  return jsonRows(userFacts, (select) => select.from(users).where(where));
}

/**
 * For a query of facts.
 * @param address Folded, or null if the identity has come with none.
 * @param orWhere Selects further users.
 */
export async function emailFacts(
  identity: IdentityKey,
  address: string | null,
  orWhere?: SQL,
): Promise<{ [Key in keyof EmailFacts]: SQL<EmailFacts[Key]> }> {
  const hasAddress = address === null ? undefined : or(eq(users.email, address), eq(users.originEmailFolded, address));
  return {
    users: userFactsWhere(or(eq(users.id, ownerOf(identity)), hasAddress, orWhere)),
    isEmailErased: jsonFlag(await isErased("", address ?? "")),
  };
}

export function isIdentity({ issuer, subject }: IdentityKey): SQL | undefined {
  return and(eq(identities.issuer, issuer), eq(identities.subject, subject));
}

/** The id of the identity's user. */
export function ownerOf(identity: IdentityKey): SQL {
  return sql`${subquery.select({ id: identities.userId }).from(identities).where(isIdentity(identity))}`;
}

/** For an event: `userId` if that user is still there, or else the identity's user. */
export function existingUserId(userId: string | undefined, identity: IdentityKey): SQL {
  const existing = subquery
    .select({ id: users.id })
    .from(users)
    .where(eq(users.id, userId ?? ""));
  return sql`coalesce(${existing}, ${ownerOf(identity)})`;
}

/** Of a subject under its issuer, or of a folded address under "". */
export async function isErased(issuer: string, value: string): Promise<SQL> {
  return anyRow(erasures, and(eq(erasures.issuer, issuer), eq(erasures.hash, await hash(value))));
}

/** In the order of their email addresses. */
export async function usersWhere(db: Database, where: SQL | undefined, limit: number): Promise<User[]> {
  const rows = await read(db, "users.read", (orm) =>
    orm.select(userFields).from(users).where(where).orderBy(users.email).limit(limit),
  );
  return rows.map((user) => ({
    ...user,
    username: user.account?.username ?? null,
    status: user.account?.status ?? null,
    provisional: !user.account || user.account.status === "reserved",
    originRole: user.account?.reportedRole ?? null,
    lastSignInAt: Math.max(0, ...user.identities.map(({ lastSignInAt }) => lastSignInAt ?? 0)) || null,
  }));
}

export async function userById(db: Database, id: string): Promise<User | undefined> {
  const [user] = await usersWhere(db, eq(users.id, id), 1);
  return user;
}

/** By username, email address or id. No two of those can be spelled alike. */
export async function userNamed(db: Database, name: string): Promise<User> {
  const key = foldEmail(name).replace(/^@/, "");
  const byUsername = subquery.select({ id: accounts.userId }).from(accounts).where(eq(accounts.username, key));
  const isNamed = or(
    inArray(users.id, byUsername),
    eq(users.id, key),
    eq(users.email, key),
    eq(users.originEmailFolded, key),
  );
  const [user] = await usersWhere(db, isNamed, 1);
  if (!user) throw new Failure("not_found", "No user has that username, address or id.");
  return user;
}

/** Signs the user out of the account and admin pages, in every browser. With `epoch`, only if that is still current. */
export function endSessions(userId: string, epoch?: number): Statement {
  return (orm) =>
    orm
      .update(users)
      .set({ sessionEpoch: sql`${users.sessionEpoch} + 1` })
      .where(and(eq(users.id, userId), epoch === undefined ? undefined : eq(users.sessionEpoch, epoch)));
}

export function setExternalId(userId: string, externalId: string): Statement {
  return (orm) => orm.update(users).set({ externalId }).where(eq(users.id, userId));
}

export function updateEmail(userId: string, { email, originEmail }: EmailUpdate): Statement {
  const forGoToSocial = originEmail && { originEmail, originEmailFolded: email };
  const changes = { email, emailProven: true, emailFellBackAt: null, ...forGoToSocial };
  return (orm) => orm.update(users).set(changes).where(eq(users.id, userId));
}

/** For statements that take a query of users. */
export function idOfUser(userId: string): SQL {
  return sql`(select ${userId})`;
}

export function hasBlockedState(userId: string, isBlocked: boolean): SQL {
  return anyRow(users, and(eq(users.id, userId), isBlocked ? isNotNull(users.blockedAt) : isNull(users.blockedAt)));
}

/** A change also ends the user's page sessions, so that none comes back with an unblock. */
export function setBlocked(userId: string, isBlocked: boolean): Statement {
  const changes = { blockedAt: isBlocked ? Date.now() : null, sessionEpoch: sql`${users.sessionEpoch} + 1` };
  return (orm) =>
    orm
      .update(users)
      .set(changes)
      .where(and(eq(users.id, userId), hasBlockedState(userId, !isBlocked)));
}

export function allowPasswordLink(userId: string): Statement {
  return (orm) => orm.update(users).set({ passwordLinkAllowedAt: Date.now() }).where(eq(users.id, userId));
}
