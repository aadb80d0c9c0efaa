import { and, count, eq, gt, inArray, isNotNull, lte, ne, not, or, type SQL, sql } from "drizzle-orm";
import { FAILINGS } from "../contract/vocabulary.ts";
import type { Checking, Denial, Departure, Progress, StatusFacts, Watch } from "../rules/leaving.ts";
import { type SafetyStop, windowStart } from "../rules/safety-stop.ts";
import { type Database, readFacts, type Statement } from "./database.ts";
import { identitiesOf, isCheckOfIdentity, isWaiting, isWatchOfIdentity, statusFacts } from "./leaving.ts";
import { dueBy, isCheckOfUsers } from "./rechecks.ts";
import { queueRevocationsFor } from "./revocations.ts";
import { safetyStopOf } from "./safety-stop.ts";
import { checks, departures, identities, users, watches } from "./schema.ts";
import { anyRow, insertFrom, jsonFlag, jsonObject, jsonRows, listOf, subquery } from "./sql.ts";

// What the scheduled job reads and writes to sign out those who have left.

/** The most users that one run decides about. It is far above the safety stop's thresholds. */
export const AT_ONCE = 200;

export interface Watched {
  watches: Watch[];
  stop: SafetyStop | null;
  isAnyoneWaiting: boolean;
  /** Roughly. */
  identities: number;
}

/** All that a run reads while nobody has left. */
export async function readWatches(db: Database): Promise<Watched> {
  const { issuer, schedule, since, allowLists, scannedAt } = watches;
  const query = jsonObject({
    watches: jsonRows({ issuer, schedule, since, allowLists, scannedAt }, (select) => select.from(watches)),
    stop: safetyStopOf("endings"),
    isAnyoneWaiting: jsonFlag(anyRow(departures, isWaiting)),
    identities: sql<number>`(select coalesce(max(rowid), 0) from ${identities})`,
  });
  return (await readFacts(db, "leaving.watches", query)).facts;
}

export function storeWatch(watch: Watch): Statement {
  return (orm) => orm.insert(watches).values(watch).onConflictDoUpdate({ target: watches.issuer, set: watch });
}

export function deleteWatch(issuer: string): Statement {
  return (orm) => orm.delete(watches).where(eq(watches.issuer, issuer));
}

/** Re-checks are off, so a token may expire unused. */
export function excusePause(issuer: string): Statement {
  const isInUse = and(eq(checks.issuer, issuer), isNotNull(checks.token));
  return (orm) => orm.update(checks).set({ excuse: "paused" }).where(isInUse);
}

export function makeEveryoneDueBy(issuer: string, time: number): Statement {
  const isLater = and(eq(checks.issuer, issuer), gt(checks.dueAt, time));
  return (orm) => orm.update(checks).set({ dueAt: time }).where(isLater);
}

/** After an allow-list has changed: discards its denials that have not taken effect, and asks about everyone again. */
export function restartAllowLists(issuer: string, now: number): Statement[] {
  const waiting = subquery.select({ id: departures.userId }).from(departures).where(isWaiting);
  const isOutdated = and(ne(checks.denial, "refused"), isCheckOfUsers(inArray(identities.userId, waiting)));
  const awaited = { dueAt: dueBy(now), awaitedFor: sql`coalesce(${checks.awaitedFor}, 'allow_lists')` };
  const isHere = eq(checks.issuer, issuer);
  return [
    (orm) => orm.update(checks).set({ denial: null, problem: null }).where(and(isHere, isOutdated)),
    (orm) =>
      orm
        .update(checks)
        .set(awaited)
        .where(and(isHere, isNotNull(checks.token))),
  ];
}

export interface Waiting {
  /** The longest waiting. */
  waiting: Departure[];
  total: number;
  progress: Progress[];
  recent: number;
  /** Of users who have not left: enough identities that are checked, to count those users by. */
  others: { userId: string; facts: StatusFacts }[];
}

export async function readWaiting(
  db: Database,
  providers: readonly Checking[],
  stop: SafetyStop,
  now: number,
): Promise<Waiting> {
  const first = subquery
    .select({ id: departures.userId })
    .from(departures)
    .where(isWaiting)
    .orderBy(departures.noticedAt)
    .limit(AT_ONCE);
  const isRecent = and(
    gt(departures.endedAt, windowStart(stop, now)),
    sql`+${departures.state} != 'waiting'`,
    gt(departures.noticedAt, stop.releasedAt ?? 0),
  );
  // Left to itself, SQLite would read every check at the provider.
  const awaits = (reason: SQL): SQL<boolean> =>
    jsonFlag(sql`exists (select 1 from ${checks} indexed by checks_awaited
      where ${and(eq(checks.issuer, watches.issuer), reason, isNotNull(checks.token))})`);
  const progress = {
    issuer: watches.issuer,
    passedOverAt: watches.passedOverAt,
    awaitsOthers: awaits(eq(checks.awaitedFor, "denial")),
    awaitsAnyone: awaits(isNotNull(checks.awaitedFor)),
  };
  const query = jsonObject({
    waiting: jsonRows(departureFields, (select) =>
      select
        .from(departures)
        .innerJoin(users, eq(users.id, departures.userId))
        .where(inArray(departures.userId, first)),
    ),
    total: countOf(isWaiting),
    recent: countOf(isRecent),
    progress: jsonRows(progress, (select) => select.from(watches)),
    others: checkedIdentities(providers),
  });
  return (await readFacts(db, "leaving.waiting", query)).facts;
}

const userFields = {
  userId: users.id,
  isBlocked: jsonFlag(isNotNull(users.blockedAt)),
  identities: identitiesOf(sql`${users.id}`),
};

const departureFields = { ...userFields, noticedAt: departures.noticedAt };

function countOf(where: SQL | undefined): SQL<number> {
  return sql`${subquery.select({ count: count() }).from(departures).where(where)}`;
}

/** Of a row in `identities`. */
const isUnnoticed = not(
  anyRow(departures, and(eq(departures.userId, identities.userId), ne(departures.state, "back"))),
);

function checkedIdentities(providers: readonly Checking[]): SQL<Waiting["others"]> {
  const isAtOneWith = (setting: "recheck" | "lapseAfter"): SQL =>
    inArray(
      identities.issuer,
      providers.flatMap((each) => (each[setting] ? each.issuer : [])),
    );
  const isChecked = or(isAtOneWith("lapseAfter"), and(isAtOneWith("recheck"), isNotNull(checks.token)));
  const some = subquery
    .select({ id: sql`${identities}.rowid` })
    .from(identities)
    .leftJoin(checks, isCheckOfIdentity)
    .where(and(isChecked, isUnnoticed))
    .limit(AT_ONCE);
  return jsonRows({ userId: identities.userId, facts: statusFacts }, (select) =>
    select
      .from(identities)
      .leftJoin(checks, isCheckOfIdentity)
      .leftJoin(watches, isWatchOfIdentity)
      .where(inArray(sql`${identities}.rowid`, some)),
  );
}

/**
 * Users who may have left unnoticed: an identity of theirs at this provider is denied, or was last confirmed by
 * `lapsedBy`. They come in any order, so that those who turn out not to have left cannot hide the rest.
 */
export async function readSuspects(
  db: Database,
  issuer: string,
  lapsedBy: number | undefined,
): Promise<Omit<Departure, "noticedAt">[]> {
  const lastConfirmed = sql`max(coalesce(${identities.lastSignInAt}, 0), coalesce(${checks.confirmedAt}, 0))`;
  const mayHaveLeft = or(
    inArray(checks.denial, FAILINGS),
    lapsedBy === undefined ? undefined : lte(lastConfirmed, lapsedBy),
  );
  const isBlocked = anyRow(users, and(eq(users.id, identities.userId), isNotNull(users.blockedAt)));
  const some = subquery
    .select({ id: identities.userId })
    .from(identities)
    .leftJoin(checks, isCheckOfIdentity)
    .where(and(eq(identities.issuer, issuer), mayHaveLeft, isUnnoticed, not(isBlocked)))
    .orderBy(sql`random()`)
    .limit(AT_ONCE);
  const query = jsonRows(userFields, (select) => select.from(users).where(inArray(users.id, some)));
  return (await readFacts(db, "leaving.scan", query)).facts;
}

export function noteScanned(issuer: string, now: number): Statement {
  return (orm) => orm.update(watches).set({ scannedAt: now }).where(eq(watches.issuer, issuer));
}

export function notePassedOver(now: number): Statement {
  return (orm) => orm.update(watches).set({ passedOverAt: now });
}

/** Someone who has been signed out already stays so. */
export function noticeDepartures(userIds: string[], now: number): Statement {
  const set = { state: "waiting", noticedAt: now } as const;
  const source = sql`from ${users} where ${inArray(users.id, listOf(userIds))}`;
  return (orm) =>
    insertFrom(orm, departures, { userId: users.id, ...set }, source).onConflictDoUpdate({
      target: departures.userId,
      set,
      setWhere: eq(departures.state, "back"),
    });
}

export function dropDepartures(userIds: string[]): Statement {
  return (orm) => orm.update(departures).set({ state: "back" }).where(isWaitingAmong(userIds));
}

/** Whoever has signed in since they were read is no longer waiting, and loses nothing. */
export function signOutDepartures(userIds: string[], cause: Denial, now: number): Statement[] {
  const ids = sql`${subquery.select({ id: departures.userId }).from(departures).where(isWaitingAmong(userIds))}`;
  const forgotten = { token: null, dueAt: null, awaitedFor: null, unknownSince: null };
  return [
    queueRevocationsFor(ids, cause),
    (orm) =>
      orm
        .update(users)
        .set({ sessionEpoch: sql`${users.sessionEpoch} + 1` })
        .where(inArray(users.id, ids)),
    (orm) =>
      orm
        .update(checks)
        .set(forgotten)
        .where(isCheckOfUsers(inArray(identities.userId, ids))),
    (orm) => orm.update(departures).set({ state: "ended", endedAt: now }).where(isWaitingAmong(userIds)),
  ];
}

function isWaitingAmong(userIds: string[]): SQL | undefined {
  return and(inArray(departures.userId, listOf(userIds)), isWaiting);
}
