import { and, count, desc, eq, gt, inArray, isNotNull, isNull, lte, ne, or, type SQL, sql } from "drizzle-orm";
import type { Departure, StatusFacts } from "../rules/leaving.ts";
import { existsInGoToSocial } from "./accounts.ts";
import { type Database, readFacts, type Statement } from "./database.ts";
import { AT_ONCE } from "./departures.ts";
import { isAt } from "./rechecks.ts";
import { accounts, checks, departures, endings, events, identities, watches } from "./schema.ts";
import { anyRow, insertFrom, jsonFlag, jsonObject, jsonRows, listOf, subquery } from "./sql.ts";

// What is stored of who has left.

export const isCheckOfIdentity = and(eq(checks.issuer, identities.issuer), eq(checks.subject, identities.subject));
export const isWatchOfIdentity = eq(watches.issuer, identities.issuer);

export const isWaiting = eq(departures.state, "waiting");

/** Of a row in `identities`: its user is waiting to be signed out. */
export const isUserWaiting = jsonFlag(anyRow(departures, and(eq(departures.userId, identities.userId), isWaiting)));

/** For a query from `identities`, with `checks` and `watches` left joined by the two conditions above. */
export const statusFacts: SQL<StatusFacts> = jsonObject({
  issuer: identities.issuer,
  lastSignInAt: identities.lastSignInAt,
  hasToken: jsonFlag(sql`${checks.token} is not null`),
  confirmedAt: checks.confirmedAt,
  denial: checks.denial,
  excuse: checks.excuse,
  problem: checks.problem,
  unknownSince: checks.unknownSince,
  schedule: watches.schedule,
  scheduleSince: watches.since,
});

/** @param userId It must not name a column of `identities`, `checks` or `watches`. */
export function identitiesOf(userId: SQL | string): SQL<Departure["identities"]> {
  return jsonRows({ subject: identities.subject, deniedAt: checks.deniedAt, facts: statusFacts }, (select) =>
    select
      .from(identities)
      .leftJoin(checks, isCheckOfIdentity)
      .leftJoin(watches, isWatchOfIdentity)
      .where(eq(identities.userId, userId)),
  );
}

/** A provider has confirmed the user. */
export function noteReturn(userId: string): Statement {
  return (orm) =>
    orm
      .update(departures)
      .set({ state: "back" })
      .where(and(eq(departures.userId, userId), ne(departures.state, "back")));
}

/** For a user who is erased. */
export function forgetDeparture(userId: string): Statement {
  return (orm) => orm.delete(departures).where(eq(departures.userId, userId));
}

/**
 * Keeps that GoToSocial has deleted these accounts, with an event for each user whose account is new among them.
 * After GoToSocial is restored, a name can be someone else's, so an account is matched by its id where that is known.
 */
export function noteDeleted(deleted: { id: string; username: string }[], now: number): Statement[] {
  const isNews = and(
    inArray(accounts.username, listOf(deleted.map(({ username }) => username))),
    or(isNull(accounts.accountId), inArray(accounts.accountId, listOf(deleted.map(({ id }) => id)))),
    existsInGoToSocial,
    sql`+${accounts.userId} is not null`,
    isNull(accounts.deletedAt),
  );
  const event = { at: now, kind: "account_deleted", userId: accounts.userId } as const;
  return [
    (orm) => insertFrom(orm, events, event, sql`from ${accounts} where ${isNews}`),
    (orm) => orm.update(accounts).set({ deletedAt: now, disabledReason: "disabled" }).where(isNews),
  ];
}

// What admins are shown of who has left. Each list has a bound, and each query an index.

const MOST_LISTED = 50;

/** A page of all identities looks at a fixed number, so it may list none of them. */
const LOOKED_AT = 200;

export interface ListedIdentity {
  userId: string;
  username: string | null;
  subject: string;
  /** The user is waiting to be signed out. */
  isWaiting: boolean;
  facts: StatusFacts;
}

function identitiesWhere(where: SQL | undefined): SQL<ListedIdentity[]> {
  const fields = {
    userId: identities.userId,
    username: accounts.username,
    subject: identities.subject,
    isWaiting: isUserWaiting,
    facts: statusFacts,
  };
  return jsonRows(fields, (select) =>
    select
      .from(identities)
      .leftJoin(checks, isCheckOfIdentity)
      .leftJoin(watches, isWatchOfIdentity)
      .leftJoin(accounts, eq(accounts.userId, identities.userId))
      .where(where),
  );
}

export async function readIdentitiesOf(db: Database, userId: string): Promise<ListedIdentity[]> {
  return (await readFacts(db, "leaving.user", identitiesWhere(eq(identities.userId, userId)))).facts;
}

/** @param after The last page's `next`, or 0. */
export async function readIdentities(db: Database, after: number): Promise<{ items: ListedIdentity[]; next?: string }> {
  const [position, last] = [sql`${identities}.rowid`, after + LOOKED_AT];
  const query = jsonObject({
    items: identitiesWhere(and(gt(position, after), lte(position, last))),
    hasMore: jsonFlag(anyRow(identities, gt(position, last))),
  });
  const { items, hasMore } = (await readFacts(db, "leaving.page", query)).facts;
  return { items, next: hasMore ? String(last) : undefined };
}

/** @param issuers The providers that have re-checks. */
export async function readOpenMatters(db: Database, issuers: string[]) {
  const waiting = subquery
    .select({ id: departures.userId })
    .from(departures)
    .where(isWaiting)
    .orderBy(departures.noticedAt)
    .limit(AT_ONCE);
  const unanswered = subquery
    .select({ issuer: checks.issuer, subject: checks.subject })
    .from(checks)
    .where(and(gt(checks.unknownSince, 0), isNotNull(checks.token), isAt(issuers)))
    .orderBy(checks.unknownSince)
    .limit(MOST_LISTED);
  const unfinished = subquery
    .select({ name: endings.username })
    .from(endings)
    .where(isNull(endings.sweptAt))
    .limit(MOST_LISTED);
  const deleted = subquery
    .select({ name: accounts.username })
    .from(accounts)
    .where(and(gt(accounts.deletedAt, 0), sql`+${accounts.userId} is not null`))
    .orderBy(desc(accounts.deletedAt))
    .limit(MOST_LISTED);
  const nextDue = subquery
    .select({ at: checks.dueAt })
    .from(checks)
    .where(and(gt(checks.dueAt, 0), isAt(issuers)))
    .orderBy(checks.dueAt)
    .limit(1);
  const { username, cause, owedAt, failure } = endings;
  const query = jsonObject({
    waiting: identitiesWhere(inArray(identities.userId, waiting)),
    waitingCount: sql<number>`${subquery.select({ count: count() }).from(departures).where(isWaiting)}`,
    unanswered: identitiesWhere(sql`(${identities.issuer}, ${identities.subject}) in ${unanswered}`),
    owed: jsonRows({ username, cause, owedAt, failure }, (select) =>
      select.from(endings).where(inArray(username, unfinished)),
    ),
    deleted: jsonRows({ username: accounts.username }, (select) =>
      select.from(accounts).where(inArray(accounts.username, deleted)),
    ),
    nextDueAt: sql<number | null>`${nextDue}`,
  });
  return (await readFacts(db, "leaving.report", query)).facts;
}
