import { and, count, eq, inArray, isNull, max, min, ne, not, or, type SQL, sql } from "drizzle-orm";
import { alias, type SQLiteColumn, type SQLiteTable, unionAll } from "drizzle-orm/sqlite-core";
import { SESSION_KEY_LENGTH } from "../lib/crypto.ts";
import { provenEmailOf } from "../rules/email.ts";
import type { EmailFallback, LinkFacts, UnlinkFacts } from "../rules/identities.ts";
import type { CheckedProfile } from "../rules/profile.ts";
import type { IdentityKey } from "../rules/users.ts";
import { type Attempt, type AttemptFacts, attemptFacts } from "./attempts.ts";
import { type Database, read, readFacts, type Snapshot, type Statement } from "./database.ts";
import { isIndexed } from "./events.ts";
import { checks, erasures, events, identities, unlinkedIdentities, users } from "./schema.ts";
import { anyRow, jsonFlag, jsonObject, jsonRow, jsonRows, subquery } from "./sql.ts";
import { isErased, isIdentity, ownerOf } from "./users.ts";

/** How many of a person's sessions at their provider a logout token can still name. */
const SESSIONS_KEPT = 10;

/** What a provider has just said of an identity. */
interface Claims {
  profile: CheckedProfile;
  now: number;
  sessionKey?: string;
}

/** Without `claims` it makes nobody an admin: only the provider can say what its role is, at the next sign-in. */
export function addIdentity({ issuer, subject }: IdentityKey, userId: string, claims?: Claims): Statement {
  const fields = claims
    ? {
        ...roleFields(claims.profile, claims.now),
        provenEmail: provenEmailOf(claims.profile),
        sessionKeys: claims.sessionKey,
      }
    : ({ role: "user", groupsSeen: false } as const);
  return (orm) => orm.insert(identities).values({ issuer, subject, userId, ...fields });
}

export function updateRole(identity: IdentityKey, profile: CheckedProfile, now: number): Statement {
  return (orm) => orm.update(identities).set(roleFields(profile, now)).where(isIdentity(identity));
}

function roleFields({ role, roleBasis, groupsSeen }: CheckedProfile, now: number) {
  return { role, roleBasis: roleBasis ?? null, groupsSeen, heardAt: now };
}

export function noteIdentitySignIn(identity: IdentityKey, { profile, now, sessionKey }: Claims): Statement {
  const { sessionKeys: stored } = identities;
  const sessionKeys = sql`iif(instr(${stored}, ${sessionKey}), ${stored},
    substr(${sessionKey} || coalesce(${stored}, ''), 1, ${SESSIONS_KEPT * SESSION_KEY_LENGTH}))`;
  const changes = {
    previousSignInAt: sql`${identities.lastSignInAt}`,
    lastSignInAt: now,
    provenEmail: provenEmailOf(profile) ?? undefined,
    sessionKeys: sessionKey ? sessionKeys : undefined,
  };
  return (orm) => orm.update(identities).set(changes).where(isIdentity(identity));
}

export function isLastSignIn(identity: IdentityKey, at: number): SQL {
  return anyRow(identities, and(isIdentity(identity), eq(identities.lastSignInAt, at)));
}

/** For a sign-in that was noted at that time, and then did not finish. Afterwards `isLastSignIn` is false. */
export function takeBackSignIn(identity: IdentityKey, at: number): Statement {
  return (orm) =>
    orm
      .update(identities)
      .set({ lastSignInAt: sql`nullif(${identities.previousSignInAt}, ${at})` })
      .where(and(isIdentity(identity), eq(identities.lastSignInAt, at)));
}

async function linkFacts(identity: IdentityKey) {
  const isIdentityErased = jsonFlag(await isErased(identity.issuer, identity.subject));
  return { isIdentityErased, ownerId: sql<string | null>`${ownerOf(identity)}` };
}

export async function readLinkFacts(db: Database, identity: IdentityKey): Promise<Snapshot<LinkFacts>> {
  return readFacts(db, "identities.read", jsonObject(await linkFacts(identity)));
}

export async function readOwnLinkFacts(
  db: Database,
  identity: IdentityKey,
  attempt: Attempt,
): Promise<Snapshot<LinkFacts & { attempt: AttemptFacts }>> {
  return readFacts(
    db,
    "identities.read",
    jsonObject({ ...(await linkFacts(identity)), attempt: attemptFacts(attempt) }),
  );
}

export function readUnlinkFacts(db: Database, userId: string): Promise<Snapshot<UnlinkFacts | null>> {
  const other = alias(users, "other");
  const { issuer, subject, provenEmail, lastSignInAt } = identities;
  const isAnothers = and(
    ne(other.id, userId),
    or(eq(other.email, provenEmail), eq(other.originEmailFolded, provenEmail)),
  );
  const isEmailAnothers = jsonFlag(sql`exists (select 1 from ${users} ${other} where ${isAnothers})`);
  const user = {
    email: users.email,
    originEmailFolded: users.originEmailFolded,
    emailFellBackAt: users.emailFellBackAt,
    identities: jsonRows({ issuer, subject, provenEmail, lastSignInAt, isEmailAnothers }, (select) =>
      select.from(identities).where(eq(identities.userId, userId)),
    ),
  };
  return readFacts(
    db,
    "identities.read",
    jsonRow(user, (select) => select.from(users).where(eq(users.id, userId))),
  );
}

/** Moves the identity to those that are never linked again by themselves. */
export function removeIdentity(
  identity: IdentityKey,
  userId: string,
  fallback: EmailFallback | undefined,
  now: number,
): Statement[] {
  const { issuer, subject, userId: earlier } = unlinkedIdentities;
  return [
    (orm) => orm.delete(identities).where(isIdentity(identity)),
    (orm) =>
      orm
        .insert(unlinkedIdentities)
        .values({ issuer: identity.issuer, subject: identity.subject, userId })
        .onConflictDoUpdate({
          target: [issuer, subject],
          set: { userId: sql`iif(${earlier} = ${userId}, ${userId}, null)` },
        }),
    (orm) =>
      orm
        .update(users)
        .set({ ...fallback, unlinkedAt: now })
        .where(eq(users.id, userId)),
  ];
}

export function isUnlinkedIdentity({ issuer, subject }: IdentityKey): SQL | undefined {
  return and(eq(unlinkedIdentities.issuer, issuer), eq(unlinkedIdentities.subject, subject));
}

export function forgetUnlink(identity: IdentityKey): Statement {
  return (orm) => orm.delete(unlinkedIdentities).where(isUnlinkedIdentity(identity));
}

/** The identities that were this user's and nobody else's, so that an unlink can be undone. */
export function unlinkedFrom(db: Database, userId: string): Promise<IdentityKey[]> {
  const { issuer, subject } = unlinkedIdentities;
  return read(db, "identities.unlinked", (orm) =>
    orm.select({ issuer, subject }).from(unlinkedIdentities).where(eq(unlinkedIdentities.userId, userId)),
  );
}

/** Of a row in `events`. */
export const isUnlink: SQL | undefined = and(isIndexed, eq(events.kind, "identity_removed"));

/** The first release kept only in its events whose an unlinked identity was. One that was several people's is nobody's. */
export function deriveOwnersOfUnlinked(): Statement {
  const onlyOwner = subquery
    .select({ id: sql`iif(min(${events.userId}) = max(${events.userId}), min(${events.userId}), null)` })
    .from(events)
    .where(and(isUnlink, eq(events.subject, unlinkedIdentities.subject), eq(events.issuer, unlinkedIdentities.issuer)));
  return (orm) =>
    orm
      .update(unlinkedIdentities)
      .set({ userId: sql`${onlyOwner}` })
      .where(isNull(unlinkedIdentities.userId));
}

export interface IssuerMove {
  from: string;
  to: string;
}

interface MoveFacts {
  /** How many identities, unlinked identities and erasures are under the old issuer. */
  found: number;
  /** Some of the subjects that mean one thing under the old issuer and another under the new. */
  clashes: { subject: string }[];
}

const MOST_CLASHES = 20;

type IssuerTable = SQLiteTable & { issuer: SQLiteColumn };

/** Each table, with the column that tells its rows of one issuer apart. */
const MOVED: [IssuerTable, SQLiteColumn][] = [
  [identities, identities.subject],
  [unlinkedIdentities, unlinkedIdentities.subject],
  [erasures, erasures.hash],
];

export function readMoveFacts(db: Database, { from, to }: IssuerMove): Promise<Snapshot<MoveFacts>> {
  const counts = MOVED.map(([table]) => subquery.select({ rows: count() }).from(table).where(eq(table.issuer, from)));

  // A subject that has signed up afresh since its unlink counts as that new user's.
  const isLinkedAgain = anyRow(
    identities,
    and(eq(identities.issuer, unlinkedIdentities.issuer), eq(identities.subject, unlinkedIdentities.subject)),
  );
  const owners = unionAll(
    subquery
      .select({ subject: identities.subject, userId: identities.userId })
      .from(identities)
      .where(inArray(identities.issuer, [from, to])),
    subquery
      .select({ subject: unlinkedIdentities.subject, userId: sql<string>`''` })
      .from(unlinkedIdentities)
      .where(and(inArray(unlinkedIdentities.issuer, [from, to]), not(isLinkedAgain))),
  ).as("owners");
  const clashing = subquery
    .select({ subject: owners.subject })
    .from(owners)
    .groupBy(owners.subject)
    .having(ne(min(owners.userId), max(owners.userId)))
    .limit(MOST_CLASHES)
    .as("clashing");

  const facts = jsonObject({
    found: sql<number>`${sql.join(counts, sql` + `)}`,
    clashes: jsonRows({ subject: clashing.subject }, (select) => select.from(clashing)),
  });
  return readFacts(db, "move-issuer.read", facts);
}

export function moveStatements(move: IssuerMove): Statement[] {
  return [
    ...MOVED.flatMap(([table, key]) => moveRows(table, key, move)),
    // The provider may not take a refresh token from its old address.
    ...moveRows(checks, checks.subject, move, { excuse: "paused" }),
  ];
}

/** Someone who has signed in at the new address already has the fresher row, which stays. */
function moveRows(table: IssuerTable, key: SQLiteColumn, { from, to }: IssuerMove, more = {}): Statement[] {
  const isOld: SQL = eq(table.issuer, from);
  const alreadyMoved = subquery.select({ key }).from(table).where(eq(table.issuer, to));
  return [
    (orm) => orm.delete(table).where(and(isOld, inArray(key, alreadyMoved))),
    (orm) =>
      orm
        .update(table)
        .set({ issuer: to, ...more })
        .where(isOld),
  ];
}
