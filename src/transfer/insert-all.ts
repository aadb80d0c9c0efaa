import { type Column, getTableColumns, type SQL, sql, type Table } from "drizzle-orm";

/** Inserts `rows`, which go as one parameter: a statement takes at most 100. An absent column is null. */
export function insertAll(table: Table, rows: object[], keyOf?: (column: Column) => string): SQL {
  const columns = Object.entries(getTableColumns(table));
  const names = columns.map(([, { name }]) => sql.identifier(name));
  const values = columns.map(([key, column]) => sql`value ->> ${keyOf?.(column) ?? key}`);
  // Without a WHERE, SQLite would read a following ON CONFLICT as a join's ON.
  return sql`insert into ${table} ${names}
    select ${sql.join(values, sql`, `)} from json_each(${JSON.stringify(rows)}) where true`;
}
