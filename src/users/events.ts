import { getTableColumns, type SQL, sql } from "drizzle-orm";
import type { SQLiteInsertValue } from "drizzle-orm/sqlite-core";
import { ADMISSIONS } from "../contract/vocabulary.ts";
import { type Database, select } from "../db/database.ts";
import { insertFrom, wordsOf } from "../db/statements.ts";
import { DAY } from "../lib/time.ts";
import { events } from "../store/schema.ts";

export type Event = typeof events.$inferSelect;

/** Of a row in `events`. SQLite uses the indexes on address and subject only for a query that says just this. */
export const isIndexed: SQL = sql`kind != 'signed_in'`;

const KEPT_FOR = 90 * DAY;

/** So that a backlog cannot spend the day's writes, and stop sign-ins, in one run. */
const PRUNED_AT_ONCE = 1000;

/** The statement that logs a change, if `condition` holds. */
export function record(event: Omit<SQLiteInsertValue<typeof events>, "at">, condition: SQL = sql`true`): SQL {
  return insertFrom(events, { ...event, at: Date.now() }, sql`where ${condition}`);
}

export function recentSignIns(db: Database, userId: string): Promise<Event[]> {
  const isSignIn = sql`user_id = ${userId} and kind in ${wordsOf(ADMISSIONS)} and failure is null`;
  return select(db, getTableColumns(events), sql`from events where ${isSignIn} order by id desc limit 5`);
}

/** Ids follow time, so the old events are found without an index that every sign-in would have to write. */
export function pruneEvents(): SQL {
  const oldest = sql`(select id from events order by id limit ${PRUNED_AT_ONCE})`;
  return sql`delete from events where id in ${oldest} and at < ${Date.now() - KEPT_FOR}`;
}
