import { type BuildQueryConfig, getTableColumns, Placeholder, type Query, type SQL, sql } from "drizzle-orm";
import { CasingCache } from "drizzle-orm/casing";
import type { SQLiteInsertValue, SQLiteTable } from "drizzle-orm/sqlite-core";

/** Plain SQL, or what a template gave. */
export type Statement = SQL | Query;

/** Something to put into SQL: a value, more SQL, or a template's blank. */
export type Term<Value = string> = Value | SQL | Placeholder;

const SQLITE: BuildQueryConfig = {
  casing: new CasingCache(),
  escapeName: (name) => `"${name.replaceAll('"', '""')}"`,
  escapeString: (text) => `'${text.replaceAll("'", "''")}'`,
  escapeParam: () => "?",
};

export function textOf(statement: Statement): Query {
  return "toQuery" in statement ? statement.toQuery(SQLITE) : statement;
}

/** Builds statements with blanks once, at start-up. Building them would be a sign-in's largest cost in CPU. */
export function template<Values extends Record<string, unknown>>(statements: SQL[]): (values: Values) => Query[] {
  const built = statements.map(numbered);
  return (values) =>
    built.map(({ sql, params }) => ({
      sql,
      params: params.map((each) => (each instanceof Placeholder ? values[each.name] : each)),
    }));
}

/** A blank is one parameter however often it is used, so there is less to bind and to send. */
function numbered(statement: SQL): Query {
  const params: unknown[] = [];
  const escapeParam = (_: number, value: unknown): string => {
    const same = (each: unknown): boolean =>
      each instanceof Placeholder && value instanceof Placeholder && each.name === value.name;
    return `?${params.findIndex(same) + 1 || params.push(value)}`;
  };
  return { sql: statement.toQuery({ ...SQLITE, escapeParam }).sql, params };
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
