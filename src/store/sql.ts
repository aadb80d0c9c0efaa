import { Column, type GetColumnData, getTableColumns, is, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { QueryBuilder, type SQLiteInsertValue, SQLiteSyncDialect, type SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Orm } from "./database.ts";

// What drizzle has no builder for. The JSON helpers nest, so that one typed value can hold rows of several tables.

/** D1 gives a function 32 arguments, so a shape has at most 16 keys. */
type Shape = Record<string, Column | SQL>;

export type Row<Fields extends Shape> = {
  [Key in keyof Fields]: Fields[Key] extends Column
    ? GetColumnData<Fields[Key]>
    : Fields[Key] extends SQL<infer Value>
      ? Value
      : never;
};

/** Completes a subquery, as in `(select) => select.from(users).where(...)`. */
type Source = (select: ReturnType<typeof selectValue>) => SQLWrapper;

/** Builds subqueries, which need no database. */
export const subquery = new QueryBuilder();

/** For a `select` of expressions alone, since drizzle needs a `from`. */
export const NO_TABLE: SQL = sql`(select 1)`;

export function jsonObject<Fields extends Shape>(fields: Fields): SQL<Row<Fields>> {
  const pairs = Object.entries(fields).map(([key, field]) => sql`${sql.raw(`'${key}'`)}, ${jsonValue(field)}`);
  return asJson(sql`json_object(${sql.join(pairs, sql`, `)})`);
}

/** A column's mode is known only to drizzle, so SQLite has to be told of it. */
function jsonValue(field: Column | SQL): Column | SQL {
  if (!is(field, Column)) return field;
  if (field.dataType === "boolean") return jsonFlag(sql`${field}`);
  return field.dataType === "json" ? sql`json(${field})` : field;
}

/** SQLite has no booleans of its own. Null counts as false. */
export function jsonFlag(condition: SQLWrapper): SQL<boolean> {
  return asJson(sql`json(iif(${condition}, 'true', 'false'))`);
}

export function jsonRow<Fields extends Shape>(fields: Fields, source: Source): SQL<Row<Fields> | null> {
  return asJson(sql`json(${source(selectValue(jsonObject(fields)))})`);
}

export function jsonRows<Fields extends Shape>(fields: Fields, source: Source): SQL<Row<Fields>[]> {
  return asJson(sql`json(${source(selectValue(sql`json_group_array(${jsonObject(fields)})`))})`);
}

function selectValue(value: SQL) {
  return subquery.select({ value });
}

function asJson<Value>(expression: SQL): SQL<Value> {
  return expression.mapWith((text: string): Value => JSON.parse(text));
}

/** No query's text has this character, so it can mark where the parameters go. */
const PARAMETER = "\0";

class MarkingDialect extends SQLiteSyncDialect {
  override escapeParam = (): string => PARAMETER;
}

/** The same SQL, as plain text and parameters. For a large query that is sent again: drizzle would render it each time. */
export function flattened<Value>(query: SQL<Value>): SQL<Value> {
  const { sql: text, params } = new MarkingDialect().sqlToQuery(query);
  const [first = "", ...others] = text.split(PARAMETER);
  const chunks = others.flatMap((piece, at) => [sql.param(params[at]), sql.raw(piece)]);
  return sql<Value>`${sql.raw(first)}${sql.join(chunks)}`;
}

export function anyRow(table: SQLiteTable, where: SQL | undefined): SQL {
  return sql`exists (select 1 from ${table} where ${where})`;
}

/** A list as one parameter, for `inArray`: a statement takes at most 100. */
export function listOf(values: readonly (string | number)[]): SQL {
  return sql`(select value from json_each(${JSON.stringify(values)}))`;
}

/** Inserts one row, if `condition` holds when the batch gets there. An absent column is null. */
export function insertIf<Table extends SQLiteTable>(
  orm: Orm,
  table: Table,
  row: SQLiteInsertValue<Table>,
  condition: SQL | undefined,
) {
  return insertFrom(orm, table, row, sql`where ${condition}`);
}

/** Inserts a row for each one that `source` gives, as in `from users where ...`. A value may be one of its columns. */
export function insertFrom<Table extends SQLiteTable>(
  orm: Orm,
  table: Table,
  row: { [Key in keyof SQLiteInsertValue<Table>]: SQLiteInsertValue<Table>[Key] | Column },
  source: SQL,
) {
  const given: Record<string, unknown> = row;
  const values = Object.keys(getTableColumns(table)).map((key) => sql`${given[key] ?? sql`null`}`);
  return orm.insert(table).select(sql`select ${sql.join(values, sql`, `)} ${source}`);
}

/** Inserts `rows`, which go as one parameter: a statement takes at most 100. An absent column is null. */
export function insertAll<Table extends SQLiteTable>(
  orm: Orm,
  table: Table,
  rows: object[],
  keyOf?: (column: Column) => string,
) {
  const values = Object.entries(getTableColumns(table)).map(
    ([key, column]) => sql`value ->> ${keyOf?.(column) ?? key}`,
  );
  // Without a WHERE, SQLite would read a following ON CONFLICT as a join's ON.
  return orm
    .insert(table)
    .select(sql`select ${sql.join(values, sql`, `)} from json_each(${JSON.stringify(rows)}) where true`);
}
