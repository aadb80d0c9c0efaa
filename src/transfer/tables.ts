import { getTableColumns, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { type Database, run } from "../db/database.ts";
import { accounts, erasures, events, identities, unlinkedIdentities, users } from "../db/schema.ts";

/** What a backup holds. Hand-offs last a minute, and the name cursors find their place again by themselves. */
export const TABLES = { users, accounts, identities, unlinkedIdentities, erasures, events };

/** `next` is the `after` of the following page. */
export async function readPage(
  db: Database,
  table: SQLiteTable,
  after: number,
  limit: number,
): Promise<{ rows: object[]; next?: number }> {
  const position = sql<number>`rowid`;
  const page = await run(
    db
      .select({ position: position.as("position"), row: getTableColumns(table) })
      .from(table)
      .where(sql`rowid > ${after}`)
      .orderBy(position)
      .limit(limit),
  );
  return { rows: page.map(({ row }) => row), next: page[limit - 1]?.position };
}
