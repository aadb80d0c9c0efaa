import { and, eq, inArray, isNotNull, isNull, lt, lte, type SQL, sql } from "drizzle-orm";
import type { Cause } from "../contract/vocabulary.ts";
import { DAY, MINUTE } from "../lib/time.ts";
import { CODES_EXPIRE } from "../rules/revocations.ts";
import type { Target } from "../rules/users.ts";
import { existsInGoToSocial } from "./accounts.ts";
import { type Database, read, type Statement, writeReturning } from "./database.ts";
import { accounts, endings, users } from "./schema.ts";
import { insertFrom, jsonObject, jsonRow, type Row, subquery } from "./sql.ts";

// The queue of revocations: see `rules/revocations.ts`. An entry is due at `dueAt`, and the longest overdue goes first.

const LEASE = 5 * MINUTE;

/** Follow-up runs pause while OIDC is off. After so long they are over. */
const PAUSED_FOR = 30 * DAY;

/** GoToSocial may not know an imported user by their external id yet. */
const emailIfImported = sql<string | null>`iif(${accounts.status} = 'imported', ${users.originEmail}, null)`;

const leasedFields = {
  username: endings.username,
  externalId: endings.externalId,
  email: endings.email,
  cause: endings.cause,
  actor: endings.actor,
  queuedAt: endings.owedAt,
  finishedAt: endings.sweptAt,
  account: jsonRow({ id: accounts.accountId }, (select) =>
    select.from(accounts).where(eq(accounts.username, endings.username)),
  ),
  // Null after an erasure.
  user: jsonRow({ id: users.id, externalId: users.externalId, email: emailIfImported }, (select) =>
    select
      .from(accounts)
      .innerJoin(users, eq(users.id, accounts.userId))
      .where(eq(accounts.username, endings.username)),
  ),
};

export type Revocation = Row<typeof leasedFields>;

/** A revocation is written with the change that calls for it, before it is tried. It replaces any earlier one. */
export function queueRevocation({ username, externalId, email }: Target, cause: Cause, actor?: string): Statement {
  const set = { externalId, email, ...newEntry(cause, actor) };
  return (orm) =>
    orm
      .insert(endings)
      .values({ username: username ?? "", ...set })
      .onConflictDoUpdate({ target: endings.username, set });
}

/** The same for each user in a subquery of ids who has an account. */
export function queueRevocationsFor(userIds: SQL, cause: Cause, actor?: string): Statement {
  const entry = newEntry(cause, actor);
  const row = { username: accounts.username, externalId: users.externalId, email: emailIfImported, ...entry };
  const source = sql`from ${users} join ${accounts} on ${eq(accounts.userId, users.id)}
    where ${and(inArray(users.id, userIds), existsInGoToSocial)}`;
  const set = { externalId: sql`excluded.external_id`, email: sql`excluded.email`, ...entry };
  return (orm) => insertFrom(orm, endings, row, source).onConflictDoUpdate({ target: endings.username, set });
}

function newEntry(cause: Cause, actor: string | undefined) {
  const now = Date.now();
  return { cause, actor: actor ?? null, owedAt: now, dueAt: now, spareFrom: null, sweptAt: null, failure: null };
}

/** For a sign-in that is admitted. One more run then revokes the tokens that came before it. */
export function spareLaterTokens(username: string, now: number): Statement {
  const dueAt = sql`min(${endings.dueAt}, max(${now}, ${endings.owedAt} + ${CODES_EXPIRE}))`;
  return (orm) =>
    orm
      .update(endings)
      .set({ spareFrom: now, dueAt })
      .where(and(eq(endings.username, username), isNull(endings.spareFrom)));
}

/** GoToSocial now knows the account by another external id. */
export function redirectRevocation(username: string, externalId: string): Statement {
  return (orm) => orm.update(endings).set({ externalId }).where(eq(endings.username, username));
}

/** Narrows the queue to one account, or to the entries that no run has finished. */
export interface Which {
  username?: string;
  skipFollowUps?: boolean;
}

/** Takes the longest overdue. No other run gets it meanwhile. */
export async function leaseRevocation(
  db: Database,
  { username, skipFollowUps }: Which,
  now: number,
): Promise<Revocation | undefined> {
  const isWanted = and(
    lte(endings.dueAt, now),
    username === undefined ? undefined : eq(endings.username, username),
    skipFollowUps ? isNull(endings.sweptAt) : undefined,
  );
  const first = subquery
    .select({ username: endings.username })
    .from(endings)
    .where(isWanted)
    .orderBy(endings.dueAt)
    .limit(1);
  const [row] = await writeReturning(db, "revocation.lease", [], (orm) =>
    orm
      .update(endings)
      .set({ dueAt: now + LEASE })
      .where(inArray(endings.username, first))
      .returning({ revocation: jsonObject(leasedFields) }),
  );
  return row?.revocation;
}

export async function readSpareFrom(db: Database, username: string): Promise<number | null> {
  const [row] = await read(db, "revocation.spared", (orm) =>
    orm.select({ spareFrom: endings.spareFrom }).from(endings).where(eq(endings.username, username)),
  );
  return row?.spareFrom ?? null;
}

export function rescheduleRevocation(
  revocation: Revocation,
  dueAt: number,
  { finishedAt, failure }: { finishedAt?: number; failure?: string },
): Statement {
  // GoToSocial now knows the user by their external id, so an erased user's address need not be kept.
  const finished = finishedAt && { sweptAt: finishedAt, email: null };
  return (orm) =>
    orm
      .update(endings)
      .set({ dueAt, failure: failure ?? null, ...finished })
      .where(isEntry(revocation));
}

export function endRevocation(revocation: Revocation): Statement {
  return (orm) => orm.delete(endings).where(isEntry(revocation));
}

export function pruneRevocations(now: number): Statement {
  return (orm) => orm.delete(endings).where(and(lt(endings.dueAt, now - PAUSED_FOR), isNotNull(endings.sweptAt)));
}

/** One that was queued afresh meanwhile is another. */
function isEntry({ username, queuedAt }: Revocation): SQL | undefined {
  return and(eq(endings.username, username), eq(endings.owedAt, queuedAt));
}
