import { and, desc, eq, gt, lte, ne, type SQL, sql } from "drizzle-orm";
import { hash } from "../lib/crypto.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import type { IdentityKey } from "../rules/users.ts";
import type { Statement } from "./database.ts";
import { attempts } from "./schema.ts";
import { anyRow, subquery } from "./sql.ts";

// Counts what may be tried only so often in an hour, and tells a replay from a first use.

/** Whose attempts are counted together, and at what. */
export interface Counter {
  scope: string;
  key: string;
}

/** A row outlives its hour by an attempt's lifetime, so that lifting a limit allows no replay. */
const KEPT_AFTER_EXPIRY = 15 * MINUTE;

/** Keyed as the second release keyed it, so that an attempt which that release used stays used. */
export async function signInCounter({ issuer, subject }: IdentityKey): Promise<Counter> {
  return { scope: issuer, key: await hash(subject) };
}

/** Any other counter, as in `counterOf("logouts", issuer, subject)`. */
export async function counterOf(...words: string[]): Promise<Counter> {
  return { scope: "", key: await hash(words.join(" ")) };
}

export function isAttempt(counter: Counter, id: string): SQL | undefined {
  return and(isOf(counter), eq(attempts.id, id));
}

export function wasAttempted(counter: Counter, id: string): SQL {
  return anyRow(attempts, isAttempt(counter, id));
}

/** When the counter next has room for the attempt `id`. Null if it has room now. */
export function limitedUntil(counter: Counter, id: string, perHour: number, now: number): SQL<number | null> {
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

/** An attempt counts once, however often this is written. `lastWrite` marks the batch that it is part of. */
export function countAttempt(counter: Counter, id: string, requestId: string, lastWrite?: string): Statement {
  const row = { ...counter, id, requestId, lastWrite, expiresAt: Date.now() + HOUR };
  const target = [attempts.scope, attempts.key, attempts.id];
  return (orm) =>
    orm
      .insert(attempts)
      .values(row)
      .onConflictDoUpdate({ target, set: { lastWrite: lastWrite ?? null } });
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
