import { type Column, getTableColumns, sql } from "drizzle-orm";
import type { SQLiteInsertBase, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Database } from "../db/database.ts";

/** Inserts `rows`, which go as one parameter: a statement takes at most 100. An absent column is null. */
export function insertAll<Table extends SQLiteTable>(
  db: Database,
  table: Table,
  rows: object[],
  keyOf?: (column: Column) => string,
): SQLiteInsertBase<Table, "async", D1Result> {
  const values = Object.entries(getTableColumns(table)).map(
    ([key, column]) => sql`value ->> ${keyOf?.(column) ?? key}`,
  );
  // Without a WHERE, SQLite would read a following ON CONFLICT as a join's ON.
  return db
    .insert(table)
    .select(sql`select ${sql.join(values, sql`, `)} from json_each(${JSON.stringify(rows)}) where true`);
}
