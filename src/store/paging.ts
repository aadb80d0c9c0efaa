import { count, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { SCANNED } from "../contract/limits.ts";
import { PAGE_SIZE, type Page, type Total } from "../rules/search.ts";
import { type Database, read } from "./database.ts";
import { NO_TABLE } from "./sql.ts";

// D1 counts the rows that a query reads, and past a day's allowance nobody can sign in. So no page reads a whole table.

/** A query for the first rows of a list, in order. Each has an `id`, and a `place` from which a later page goes on. */
export type List = (limit: number) => SQLWrapper;

/** A column of the list's row, for a condition on it. */
export function listed<Value>(column: string): SQL<Value> {
  return sql`listed.${sql.identifier(column)}`;
}

/** The first ids that match, among as many rows as one page may look through. */
export async function scan<Id>(db: Database, list: List, matches: SQL | undefined): Promise<Page<Id>> {
  const found = pageOf(await readPlaces<Id>(db, list(SCANNED), { matches }));
  if (found.next) return found;
  const [last, beyond] = await readPlaces<Id>(db, list(SCANNED + 1), { offset: SCANNED - 1 });
  return beyond ? { ...found, next: String(last?.place), bound: "scan" } : found;
}

/** The ids that the list begins with. */
export async function firstPage<Id>(db: Database, list: List): Promise<Page<Id>> {
  return pageOf(await readPlaces<Id>(db, list(PAGE_SIZE + 1)));
}

interface Place<Id> {
  id: Id;
  place: string | number;
}

/** It reads one row more than a page has, to tell whether another page follows. */
function readPlaces<Id>(
  db: Database,
  rows: SQLWrapper,
  { matches, offset = 0 }: { matches?: SQL; offset?: number } = {},
): Promise<Place<Id>[]> {
  return read(db, "search.page", (orm) =>
    orm
      .select({ id: listed<Id>("id"), place: listed<string | number>("place") })
      .from(sql`${rows} listed`)
      .where(matches)
      .limit(PAGE_SIZE + 1)
      .offset(offset),
  );
}

function pageOf<Id>(rows: Place<Id>[]): Page<Id> {
  const last = rows.length > PAGE_SIZE ? rows[PAGE_SIZE - 1] : undefined;
  return { items: rows.slice(0, PAGE_SIZE).map(({ id }) => id), next: last && String(last.place) };
}

export async function totalOf(db: Database, table: SQLiteTable, where?: SQL): Promise<Total> {
  const rough = await roughCount(db, table);
  const isRough = rough > SCANNED;
  return { count: isRough ? rough : await countRows(db, table, where), isRough };
}

export async function countRows(db: Database, rows: SQLiteTable | SQL, where?: SQL): Promise<number> {
  const [row] = await read(db, "search.count", (orm) => orm.select({ found: count() }).from(rows).where(where));
  return row?.found ?? 0;
}

/** It reads two rows. It also counts the rows that were deleted from between others. */
export async function roughCount(db: Database, table: SQLiteTable): Promise<number> {
  const span = sql<number | null>`(select max(rowid) from ${table}) - (select min(rowid) from ${table}) + 1`;
  const [row] = await read(db, "search.count", (orm) => orm.select({ span }).from(NO_TABLE));
  return row?.span ?? 0;
}
