import { and, desc, eq, gt, lte, ne, type SQL, sql } from "drizzle-orm";
import { hash } from "../lib/crypto.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import type { IdentityKey } from "../rules/users.ts";
import { type Database, readFacts, type Snapshot, type Statement } from "./database.ts";
import { attempts, events } from "./schema.ts";
import { jsonObject, subquery } from "./sql.ts";

// Counts what may be tried only so often in an hour, and tells a replay from a first use.

/** Whose attempts are counted together, and at what. */
export interface Counter {
  scope: string;
  key: string;
}

export interface Attempt {
  counter: Counter;
  /** Two requests with the same id are one attempt, and only the first may use it. */
  id: string;
  requestId: string;
  perHour: number;
}

export interface AttemptFacts {
  /** The request that has used it. */
  usedBy: string | null;
  lastWrite: string | null;
  /** When its counter next has room for it. Null if there is room now. */
  limitedUntil: number | null;
}

/** A row outlives its hour by an attempt's lifetime, so that lifting a limit allows no replay. */
const KEPT_AFTER_EXPIRY = 15 * MINUTE;

/** Keyed as the second release keyed it, so that an attempt which that release used stays used. */
export async function signInCounter({ issuer, subject }: IdentityKey): Promise<Counter> {
  return { scope: issuer, key: await hash(subject) };
}

/** Any other counter, as in `counterOf("at", address)`. */
export async function counterOf(...words: string[]): Promise<Counter> {
  return { scope: "", key: await hash(words.join(" ")) };
}

export function identityCounter(what: string, { issuer, subject }: IdentityKey): Promise<Counter> {
  return counterOf(what, issuer, subject);
}

/** For a query of facts. */
export function attemptFacts(attempt: Attempt): SQL<AttemptFacts> {
  return jsonObject({ usedBy: usedBy(attempt), lastWrite: lastWrite(attempt), limitedUntil: limitedUntil(attempt) });
}

/** For each attempt, when its counter next has room for it. */
export function readLimits(db: Database, some: Attempt[]): Promise<Snapshot<(number | null)[]>> {
  return readFacts(db, "attempts.read", sql`json_array(${sql.join(some.map(limitedUntil), sql`, `)})`);
}

export function hasRoomFor(attempt: Attempt): SQL {
  return sql`${limitedUntil(attempt)} is null`;
}

/** The attempt is this request's, or is unused and within its limit. And the batch `marker` is not written yet. */
export function isWritable(attempt: Attempt, marker: string): SQL {
  return sql`coalesce(${usedBy(attempt)} = ${attempt.requestId}, ${hasRoomFor(attempt)}) and ${lastWrite(attempt)} is not ${marker}`;
}

/** An attempt counts once, however often this is written. `marker` names the batch that it is part of. */
export function countAttempt({ counter, id, requestId }: Attempt, marker: string | null = null): Statement {
  const row = { ...counter, id, requestId, lastWrite: marker, expiresAt: Date.now() + HOUR };
  const target = [attempts.scope, attempts.key, attempts.id];
  return (orm) =>
    orm
      .insert(attempts)
      .values(row)
      .onConflictDoUpdate({ target, set: { lastWrite: marker } });
}

export function resetCounter(counter: Counter, now: number): Statement {
  return (orm) =>
    orm
      .update(attempts)
      .set({ expiresAt: now })
      .where(and(isOf(counter), gt(attempts.expiresAt, now)));
}

export function pruneAttempts(now: number): Statement {
  return (orm) => orm.delete(attempts).where(lte(attempts.expiresAt, now - KEPT_AFTER_EXPIRY));
}

function isOf({ scope, key }: Counter): SQL | undefined {
  return and(eq(attempts.scope, scope), eq(attempts.key, key));
}

function usedBy(attempt: Attempt): SQL<string | null> {
  const own = subquery.select({ by: attempts.requestId }).from(attempts).where(isAttempt(attempt));
  // The first release marked a used attempt in a column of its events.
  const legacy = subquery.select({ by: events.legacyAttempt }).from(events).where(eq(events.legacyAttempt, attempt.id));
  return sql`coalesce(${own}, ${legacy})`;
}

function lastWrite(attempt: Attempt): SQL<string | null> {
  return sql`${subquery.select({ marker: attempts.lastWrite }).from(attempts).where(isAttempt(attempt))}`;
}

function limitedUntil({ counter, id, perHour }: Attempt): SQL<number | null> {
  const now = Date.now();
  // The second release dated its rows further ahead, by another rule.
  const isInThisHour = and(gt(attempts.expiresAt, now), lte(attempts.expiresAt, now + HOUR + MINUTE));
  const lastToFit = subquery
    .select({ expiresAt: attempts.expiresAt })
    .from(attempts)
    .where(and(isOf(counter), ne(attempts.id, id), isInThisHour))
    .orderBy(desc(attempts.expiresAt))
    .limit(1)
    .offset(perHour - 1);
  return sql`${lastToFit}`;
}

function isAttempt({ counter, id }: Attempt): SQL | undefined {
  return and(isOf(counter), eq(attempts.id, id));
}
