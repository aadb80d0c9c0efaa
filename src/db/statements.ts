import {
  fillPlaceholders,
  getTableColumns,
  type Placeholder,
  type Query,
  type SQL,
  type SQLWrapper,
  sql,
} from "drizzle-orm";
import { SQLiteAsyncDialect, type SQLiteInsertValue, type SQLiteTable } from "drizzle-orm/sqlite-core";

/** Plain SQL, one of drizzle's builders, or what a template gave. */
export type Statement = SQLWrapper | Query;

/** Something to put into SQL: a value, more SQL, or a template's blank. */
export type Term<Value = string> = Value | SQL | Placeholder;

const dialect = new SQLiteAsyncDialect();

export function textOf(statement: Statement): Query {
  return "getSQL" in statement ? dialect.sqlToQuery(statement.getSQL()) : statement;
}

/** Builds statements with blanks once, at start-up. Building them would be a sign-in's largest cost in CPU. */
export function template<Values extends Record<string, unknown>>(statements: SQL[]): (values: Values) => Query[] {
  const built = statements.map(textOf);
  return (values) => built.map(({ sql, params }) => ({ sql, params: fillPlaceholders(params, values) }));
}

/** Inserts one row for each that `source` ("from ... where ...") yields, so a batch can decide in SQL what to write. */
export function insertFrom<Table extends SQLiteTable>(
  table: Table,
  values: SQLiteInsertValue<Table>,
  source: SQL,
): SQL {
  const columns = getTableColumns(table);
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  const names = sql.raw(given.map(([key]) => columns[key]?.name).join(", "));
  const row = sql.join(
    given.map(([, value]) => sql`${value}`),
    sql`, `,
  );
  return sql`insert into ${table} (${names}) select ${row} ${source}`;
}

/** A list as one parameter, for `in`: a statement takes at most 100. A blank is filled with JSON. */
export function listOf(values: Term<readonly (string | number)[]>): SQL {
  return sql`(select value from json_each(${Array.isArray(values) ? JSON.stringify(values) : values}))`;
}

/** Words of our own vocabulary, for `in`. */
export function wordsOf(words: readonly string[]): SQL {
  return sql.raw(`('${words.join("', '")}')`);
}

/** The word of the first rule whose condition holds. */
export function firstThatHolds<Word extends string>(rules: [SQL, SQL | Word][], otherwise: SQL | Word): SQL {
  const word = (verdict: SQL | Word): SQL => (typeof verdict === "string" ? sql.raw(`'${verdict}'`) : verdict);
  const branches = rules.map(([condition, verdict]) => sql`when ${condition} then ${word(verdict)} `);
  return sql`case ${sql.join(branches)} else ${word(otherwise)} end`;
}
