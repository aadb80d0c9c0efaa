import { type SQL, sql, type Table } from "drizzle-orm";
import { count, type Database, select } from "../../db/database.ts";
import type { Terms } from "./terms.ts";

// D1 counts the rows that a query reads, and past a day's allowance nobody can sign in. So no page reads a whole table.

export const PAGE_SIZE = 50;

/** The most rows of a table that one page looks through, or a total counts. */
export const SCANNED = 5000;

/** Up to this many rows, every search looks for parts too. */
const FEW = 1000;

export interface Query {
  search: string;
  /** The instance's. */
  host: string;
  /** The last page's `next`. */
  after?: string;
  /** Look for parts even where whole matches are enough. */
  partial?: boolean;
  /** Only the users who are blocked. */
  blocked?: boolean;
  /** Only the events that were refused or did not finish. */
  refused?: boolean;
}

export interface Page<Item> {
  items: Item[];
  /** Asks for the next page, when there is one. */
  next?: string;
  /** What was left out: all but `whole` matches, or the rows beyond one `scan`, which `next` goes on to. */
  bound?: "whole" | "scan";
}

/** A row's id, and its place in a list's order. */
interface Place<Id> {
  id: Id;
  place: Id;
}

/** The first rows of `list` that match. It selects a `Place`, in order, and `matches` knows its row as `seen`. */
export async function scan<Id>(db: Database, list: SQL, matches: SQL): Promise<Page<Id>> {
  const found = await firstPage<Id>(db, sql`select id, place from (${list} limit ${SCANNED}) seen where ${matches}`);
  if (found.next) return found;
  const [last, beyond] = await placesIn<Id>(db, sql`${list} limit 2 offset ${SCANNED - 1}`);
  return beyond ? { ...found, next: String(last?.place), bound: "scan" } : found;
}

/** The ids that a query for `Place`s begins with. */
export async function firstPage<Id>(db: Database, places: SQL): Promise<Page<Id>> {
  const rows = await placesIn<Id>(db, sql`${places} limit ${PAGE_SIZE + 1}`);
  const last = rows.length > PAGE_SIZE ? rows[PAGE_SIZE - 1] : undefined;
  return { items: rows.slice(0, PAGE_SIZE).map(({ id }) => id), next: last && String(last.place) };
}

function placesIn<Id>(db: Database, query: SQL): Promise<Place<Id>[]> {
  return select(db, { id: sql<Id>`id`, place: sql<Id>`place` }, sql`from (${query})`);
}

/** In a large table, what indexes find for a search is all that is read. Nothing if it takes a scan. */
export async function wholeMatches<Id>(
  db: Database,
  table: Table,
  { partial }: Query,
  { part, isWhole }: Terms,
  places: SQL,
): Promise<Page<Id> | undefined> {
  if (!part || partial || (await roughCount(db, table)) <= FEW) return undefined;
  const page = await firstPage<Id>(db, places);
  return isWhole || page.items.length > 0 ? { ...page, bound: "whole" } : undefined;
}

export interface Total {
  count: number;
  /** There were too many to count, and `count` may be too high. */
  isRough: boolean;
}

export async function totalOf(db: Database, table: Table, where: SQL = sql`true`): Promise<Total> {
  const rough = await roughCount(db, table);
  const isRough = rough > SCANNED;
  return { count: isRough ? rough : await count(db, table, where), isRough };
}

/** Takes two reads. It counts too the rows that were deleted from between others. */
async function roughCount(db: Database, table: Table): Promise<number> {
  const span = sql<number | null>`(select max(rowid) from ${table}) - (select min(rowid) from ${table}) + 1`;
  const [row] = await select(db, { span });
  return row?.span ?? 0;
}
