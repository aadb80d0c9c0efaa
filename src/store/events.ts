import { and, desc, eq, inArray, isNotNull, isNull, lt, notExists, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import { ADMISSIONS } from "../contract/vocabulary.ts";
import { DAY } from "../lib/time.ts";
import type { Event } from "../rules/users.ts";
import { type Database, read, type Statement } from "./database.ts";
import { events } from "./schema.ts";
import { insertIf, subquery } from "./sql.ts";

// The event log is only a log: no rule reads it, and no event is rewritten.

/** The event log's name for whoever holds ADMIN_TOKEN. An admin on the pages is "@username". */
export const OPERATOR = "operator";

export type NewEvent = Pick<Event, "kind"> & Partial<Omit<Event, "id" | "userId">> & { userId?: string | null | SQL };

/** Of a row in `events`. SQLite uses the indexes on address and subject only for a query that says just this. */
export const isIndexed: SQL = sql`kind != 'signed_in'`;

const KEPT_FOR = 90 * DAY;

/** So that a backlog cannot spend the day's writes, and stop sign-ins, in one run. */
const PRUNED_AT_ONCE = 1000;

/** With `onlyIf`, the event is written only if that holds when the batch gets there. */
export function recordEvent(event: NewEvent, onlyIf?: SQL): Statement {
  const row = { at: Date.now(), ...event };
  return (orm) => (onlyIf ? insertIf(orm, events, row, onlyIf) : orm.insert(events).values(row));
}

/** A sign-in that failed after it was logged has a second event, and is left out. */
export function recentSignIns(db: Database, userId: string): Promise<Event[]> {
  const later = alias(events, "later");
  const failedLater = subquery
    .select({ id: later.id })
    .from(later)
    .where(and(eq(later.requestId, events.requestId), isNotNull(later.failure)));
  const isSignIn = and(inArray(events.kind, ADMISSIONS), isNull(events.failure), notExists(failedLater));
  return read(db, "events.sign-ins", (orm) =>
    orm
      .select()
      .from(events)
      .where(and(eq(events.userId, userId), isSignIn))
      .orderBy(desc(events.id))
      .limit(5),
  );
}

/** Ids follow time, so the old events are found without an index that every sign-in would have to write. */
export function pruneEvents(now: number): Statement {
  const oldest = subquery.select({ id: events.id }).from(events).orderBy(events.id).limit(PRUNED_AT_ONCE);
  return (orm) => orm.delete(events).where(and(inArray(events.id, oldest), lt(events.at, now - KEPT_FOR)));
}
