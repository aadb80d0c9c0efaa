import {
  and,
  eq,
  gt,
  inArray,
  isNotNull,
  isNull,
  lt,
  lte,
  ne,
  notInArray,
  notLike,
  or,
  type SQL,
  sql,
} from "drizzle-orm";
import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Excuse } from "../contract/vocabulary.ts";
import { DAY, MINUTE } from "../lib/time.ts";
import { type CheckState, firstRecheckAt, OTHERS_ASKED } from "../rules/recheck.ts";
import type { IdentityKey } from "../rules/users.ts";
import { abortUnless, type Database, read, type Statement, writeReturning } from "./database.ts";
import { identitiesOf, isCheckOfIdentity, isUserWaiting, noteReturn } from "./leaving.ts";
import { accounts, checks, identities, users, watches } from "./schema.ts";
import { anyRow, jsonFlag, jsonObject, jsonRow, type Row, subquery } from "./sql.ts";
import { isIdentity } from "./users.ts";

// The queue of re-checks. A check is due at `dueAt`, and the longest overdue goes first.

const LEASE = 10 * MINUTE;

/** Time to click through the provider's own sign-out page. */
const SIGNING_OUT = 15 * MINUTE;

/** Tokens are kept for so long after re-checks are switched off, in case that was a slip. */
const KEPT_UNUSED = 30 * DAY;

const leasedFields = {
  issuer: checks.issuer,
  subject: checks.subject,
  token: checks.token,
  tokenExpiresAt: checks.tokenExpiresAt,
  leasedUntil: checks.leasedUntil,
  excusedAt: checks.excusedAt,
  check: jsonObject({
    dueAt: checks.dueAt,
    confirmedAt: checks.confirmedAt,
    denial: checks.denial,
    deniedAt: checks.deniedAt,
    unknownSince: checks.unknownSince,
    excuse: checks.excuse,
    errors: checks.errors,
    problem: checks.problem,
    grouplessSince: checks.grouplessSince,
    awaitedFor: checks.awaitedFor,
  }),
  watch: jsonRow({ answeredAt: watches.answeredAt, userinfoSeenAt: watches.userinfoSeenAt }, (select) =>
    select.from(watches).where(eq(watches.issuer, checks.issuer)),
  ),
  // Null until a new person has chosen their username.
  owner: jsonRow(
    {
      userId: users.id,
      email: users.email,
      emailProven: users.emailProven,
      isBlocked: jsonFlag(isNotNull(users.blockedAt)),
      isWaiting: isUserWaiting,
      role: identities.role,
      isAdminInGoToSocial: jsonFlag(
        anyRow(accounts, and(eq(accounts.userId, users.id), eq(accounts.reportedRole, "admin"))),
      ),
      provenEmail: identities.provenEmail,
      heardAt: identities.heardAt,
      identities: identitiesOf(sql`${users.id}`),
    },
    (select) => select.from(identities).innerJoin(users, eq(users.id, identities.userId)).where(isCheckOfIdentity),
  ),
};

/** A check that one run has taken. Tokens rotate, so no other run gets it meanwhile. */
export type Lease = Row<typeof leasedFields>;

/** The longest overdue at these providers. */
export function leaseNextDue(db: Database, issuers: string[], now: number): Promise<Lease | undefined> {
  return lease(db, and(lte(checks.dueAt, now), isAt(issuers)), now);
}

/** Someone whom the provider confirmed last time, due or not, to compare another person's reply with. */
export function leaseForComparison(
  db: Database,
  issuer: string,
  needsGroups: boolean,
  now: number,
): Promise<Lease | undefined> {
  const hasGroups = and(eq(identities.groupsSeen, true), isNull(checks.grouplessSince));
  const isSuitable = anyRow(identities, and(isCheckOfIdentity, needsGroups ? hasGroups : undefined));
  return lease(
    db,
    and(gt(checks.dueAt, 0), isAt([issuer]), isNull(checks.denial), isNull(checks.problem), isSuitable),
    now,
  );
}

async function lease(db: Database, where: SQL | undefined, now: number): Promise<Lease | undefined> {
  const isFree = or(isNull(checks.leasedUntil), lte(checks.leasedUntil, now));
  // A refresh that is still in flight belongs to a run that was cut off.
  const excuse = sql`coalesce(${checks.excuse}, iif(${checks.inFlight}, 'cut_off', null))`;
  const [row] = await writeReturning(db, "recheck.lease", [], (orm) =>
    orm
      .update(checks)
      .set({ leasedUntil: now + LEASE, inFlight: true, excuse })
      .where(isAmongFirst(1, and(where, isFree)))
      .returning({ lease: jsonObject(leasedFields) }),
  );
  return row?.lease;
}

/** Stores the token that a refresh has given. Gives the excuse that still holds for it. */
export async function keepToken(
  db: Database,
  lease: Lease,
  token: string,
  expiresAt: number | null,
): Promise<Excuse | null> {
  const isSigningOut = and(eq(checks.excuse, "signed_out"), gt(checks.excusedAt, Date.now() - SIGNING_OUT));
  const changes = {
    token,
    tokenExpiresAt: expiresAt,
    inFlight: false,
    excuse: sql`iif(${isSigningOut}, 'signed_out', null)`,
  };
  const [row] = await writeReturning(
    db,
    "recheck.keep-token",
    [],
    (orm) => orm.update(checks).set(changes).where(isLeased(lease)).returning({ excuse: checks.excuse }),
    { repeatable: true },
  );
  return row?.excuse ?? null;
}

/** Fails its batch if the person has signed in or out since the lease began: what the provider said then is newer. */
export function abortIfOvertaken(lease: Lease): Statement {
  const { userId = "", heardAt = null } = lease.owner ?? {};
  const isAsRead = and(isCheckOfIdentity, eq(identities.userId, userId), sql`${identities.heardAt} is ${heardAt}`);
  const hasNotSignedOut = sql`${checks.excusedAt} is ${lease.excusedAt}`;
  return abortUnless(anyRow(checks, and(isLeased(lease), hasNotSignedOut, anyRow(identities, isAsRead))));
}

export function endLease(lease: Lease, changes: Partial<CheckState> = {}): Statement {
  // Errors count by the run, so one that stays due is kept from this run, and from another that overlaps it.
  const leasedUntil = changes.errors ? Date.now() + MINUTE : null;
  const token = changes.dueAt === null ? null : undefined;
  return (orm) =>
    orm
      .update(checks)
      .set({ ...changes, token, leasedUntil, inFlight: false })
      .where(isLeased(lease));
}

export function deleteLeased(lease: Lease): Statement {
  return (orm) => orm.delete(checks).where(isLeased(lease));
}

export function updateProvenEmail(identity: IdentityKey, provenEmail: string): Statement {
  return (orm) => orm.update(identities).set({ provenEmail }).where(isIdentity(identity));
}

export function noteAnswer(issuer: string, hadUserinfo: boolean, now: number): Statement {
  const changes = { answeredAt: now, userinfoSeenAt: hadUserinfo ? now : undefined };
  return (orm) => orm.update(watches).set(changes).where(eq(watches.issuer, issuer));
}

/** After a denial: makes those who are next in the queue due now, and has sign-outs wait for their results. */
export function askOthers({ issuer, subject }: IdentityKey, now: number): Statement {
  const isOther = and(gt(checks.dueAt, 0), isAt([issuer]), ne(checks.subject, subject), isNull(checks.denial));
  return (orm) =>
    orm
      .update(checks)
      .set({ dueAt: dueBy(now), awaitedFor: "denial" })
      .where(and(isAmongFirst(OTHERS_ASKED, isOther), sql`+${checks.awaitedFor} is not 'denial'`));
}

/** It does nothing for an identity with no token. */
export function makeDue(identity: IdentityKey, at: number): Statement {
  return (orm) =>
    orm
      .update(checks)
      .set({ dueAt: dueBy(at) })
      .where(and(isCheck(identity), gt(checks.dueAt, at)));
}

/** What a sign-in or a link that is not refused has brought. */
export interface SignedIn {
  provider: ProviderSettings;
  subject: string;
  /** Null when the person is only asked a question. Their answer brings no token, so this one is kept. */
  userId: string | null;
  refresh?: { sealed: string; expiresAt?: number };
  now: number;
}

/** The provider has confirmed the person afresh, so whatever re-checks had found is over, and so is any lease. */
export function noteSignIn({ provider, subject, userId, refresh, now }: SignedIn): Statement[] {
  const identity = { issuer: provider.issuer, subject };
  const fresh = {
    token: refresh?.sealed ?? null,
    tokenExpiresAt: refresh?.expiresAt ?? null,
    dueAt: refresh ? firstRecheckAt(now, provider.recheck ?? 0, Math.random()) : null,
    confirmedAt: now,
    leasedUntil: null,
    inFlight: false,
    denial: null,
    excuse: null,
    problem: null,
    errors: null,
    unknownSince: null,
    grouplessSince: null,
    awaitedFor: null,
  };
  // Some providers give a token only at the first sign-in, so one that still works is kept.
  const hasFailed = or(isNotNull(checks.denial), and(isNull(checks.token), isNotNull(checks.excuse)));
  const keep: Statement = (orm) =>
    refresh
      ? orm
          .insert(checks)
          .values({ ...identity, ...fresh })
          .onConflictDoUpdate({ target: [checks.issuer, checks.subject], set: fresh })
      : orm
          .update(checks)
          .set(fresh)
          .where(and(isCheck(identity), hasFailed));
  return userId && (refresh || provider.lapseAfter) ? [keep, noteReturn(userId)] : [keep];
}

/**
 * The provider may end a token along with its session, and that refusal must not count as leaving.
 * @param last The browser's last identity. It needs no session, so it counts for a day only: else whoever had left
 * could excuse themselves.
 */
export function noteSignOut(userId: string | undefined, last?: IdentityKey): Statement[] {
  const now = Date.now();
  const lastUser = last && and(isIdentity(last), gt(identities.lastSignInAt, now - DAY));
  const userIds = [
    ...(userId ? [userId] : []),
    ...(lastUser ? [sql`${subquery.select({ id: identities.userId }).from(identities).where(lastUser)}`] : []),
  ];
  // Signing out is never limited, so it brings a re-check forward only once for each sign-in.
  const isFirst = anyRow(
    identities,
    and(isCheckOfIdentity, gt(identities.lastSignInAt, sql`coalesce(${checks.excusedAt}, 0)`)),
  );
  const dueAt = sql`iif(${isFirst}, ${dueBy(now + SIGNING_OUT)}, ${checks.dueAt})`;
  const isInUse = and(isNotNull(checks.token), sql`${checks.excuse} is not 'signed_out'`);
  const isTheirs = isCheckOfUsers(or(...userIds.map((id) => eq(identities.userId, id))) ?? sql`false`);
  return [
    (orm) => orm.update(checks).set({ excuse: "signed_out", excusedAt: now, dueAt }).where(and(isInUse, isTheirs)),
  ];
}

/** For identities that are unlinked or erased. */
export function forgetChecks(keys: IdentityKey[]): Statement[] {
  return keys.map((identity) => (orm) => orm.delete(checks).where(isCheck(identity)));
}

export function tokensOfUser(db: Database, userId: string): Promise<(IdentityKey & { token: string | null })[]> {
  return read(db, "recheck.tokens", (orm) =>
    orm
      .select({ issuer: checks.issuer, subject: checks.subject, token: checks.token })
      .from(checks)
      .where(and(isCheckOfUsers(eq(identities.userId, userId)), isNotNull(checks.token))),
  );
}

export function pruneChecks(now: number): Statement {
  const inUse = subquery.select({ issuer: watches.issuer }).from(watches).where(notLike(watches.schedule, "/%"));
  return (orm) => orm.delete(checks).where(and(lt(checks.dueAt, now - KEPT_UNUSED), notInArray(checks.issuer, inUse)));
}

/** The plus keeps SQLite from using the primary key, which would read every check at the provider. */
export function isAt(issuers: string[]): SQL {
  return inArray(sql`+${checks.issuer}`, issuers);
}

export function dueBy(time: number): SQL {
  return sql`min(${checks.dueAt}, ${time})`;
}

/** Of a row in `checks`: its identity meets `condition`. */
export function isCheckOfUsers(condition: SQL): SQL {
  const keys = subquery.select({ issuer: identities.issuer, subject: identities.subject }).from(identities);
  return sql`(${checks.issuer}, ${checks.subject}) in ${keys.where(condition)}`;
}

function isAmongFirst(count: number, where: SQL | undefined): SQL {
  const first = subquery
    .select({ issuer: checks.issuer, subject: checks.subject })
    .from(checks)
    .where(where)
    .orderBy(checks.dueAt)
    .limit(count);
  return sql`(${checks.issuer}, ${checks.subject}) in ${first}`;
}

function isCheck({ issuer, subject }: IdentityKey): SQL | undefined {
  return and(eq(checks.issuer, issuer), eq(checks.subject, subject));
}

/** A sign-in ends the lease, so that what it has stored stands. */
function isLeased(lease: Lease): SQL | undefined {
  return and(isCheck(lease), eq(checks.leasedUntil, lease.leasedUntil ?? 0));
}
