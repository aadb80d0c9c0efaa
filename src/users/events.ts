import { and, desc, eq, getTableColumns, inArray, isNull, lt, type SQL, sql } from "drizzle-orm";
import type { SQLiteInsertValue } from "drizzle-orm/sqlite-core";
import { type Database, run } from "../db/database.ts";
import { accounts, events } from "../db/schema.ts";
import { insertFrom } from "../db/statements.ts";
import { ADMISSIONS } from "../db/vocabulary.ts";
import { DAY } from "../time.ts";
import { PAGE_SIZE, type Page, searchKey, toPage } from "./directory.ts";

export type Event = typeof events.$inferSelect & { username: string | null };

/** Of a row in `events`. SQLite uses the indexes on address and subject only for a query that says just this. */
export const isIndexed: SQL = sql`kind != 'signed_in'`;

const KEPT_FOR = 90 * DAY;

/** So that a backlog cannot spend the day's writes, and stop sign-ins, in one run. */
const PRUNED_AT_ONCE = 1000;

/** The statement that logs a change, if `condition` holds. */
export function record(event: Omit<SQLiteInsertValue<typeof events>, "at">, condition: SQL = sql`true`): SQL {
  return insertFrom(events, { ...event, at: Date.now() }, sql`where ${condition}`);
}

/** Newest first. `search` is part of a username or an address, or a whole subject or request id. */
export async function findEvents(
  db: Database,
  filter: { search?: string; userId?: string; before?: number },
): Promise<Page<Event>> {
  const search = filter.search?.trim() ?? "";
  const part = searchKey(search);
  const matches = sql`(instr(${events.email}, ${part}) or instr(${accounts.username}, ${part})
    or ${search} in (${events.subject}, ${events.requestId}))`;
  const where = and(
    part ? matches : undefined,
    filter.userId ? eq(events.userId, filter.userId) : undefined,
    filter.before ? lt(events.id, filter.before) : undefined,
  );
  return toPage(await eventsWhere(db, where, PAGE_SIZE + 1), (event) => String(event.id));
}

export function recentSignIns(db: Database, userId: string): Promise<Event[]> {
  return eventsWhere(db, and(eq(events.userId, userId), inArray(events.kind, ADMISSIONS), isNull(events.failure)), 5);
}

/** Ids follow time, so the old events are found without an index that every sign-in would have to write. */
export function pruneEvents(): SQL {
  const oldest = sql`(select id from events order by id limit ${PRUNED_AT_ONCE})`;
  return sql`delete from events where id in ${oldest} and at < ${Date.now() - KEPT_FOR}`;
}

function eventsWhere(db: Database, where: SQL | undefined, limit: number): Promise<Event[]> {
  return run(
    db
      .select({ ...getTableColumns(events), username: accounts.username })
      .from(events)
      .leftJoin(accounts, eq(accounts.userId, events.userId))
      .where(where)
      .orderBy(desc(events.id))
      .limit(limit),
  );
}
