import { getTableColumns, type SQL, type SQLChunk, StringChunk, sql } from "drizzle-orm";
import { type DrizzleD1Database, drizzle } from "drizzle-orm/d1";
import type { RunnableQuery } from "drizzle-orm/runnable-query";
import type { SQLiteInsertBase, SQLiteInsertValue, SQLiteTable } from "drizzle-orm/sqlite-core";
import { misconfigured, once } from "../config/read.ts";
import type { Bindings } from "../context.ts";
import { Failure } from "../failure.ts";
import { SECOND, within } from "../time.ts";
import * as schema from "./schema.ts";

export type Database = DrizzleD1Database<typeof schema>;

export type Statement<Result = unknown> = RunnableQuery<Result, "sqlite">;

const TIMEOUT = 10 * SECOND;

// Plain chunks: drizzle takes longer over a nested `sql`, and building its batch is a sign-in's largest CPU cost.
const NULL = new StringChunk("null");
const COMMA = new StringChunk(", ");

export const databaseOf = once((env: Bindings): Database => {
  if (!env.DB) throw misconfigured(["The D1 binding DB is missing."]);
  return drizzle(env.DB, { schema });
});

/** Every query and batch goes through here. Drizzle's own errors quote their parameters, so none gets past. */
export async function run<Result>(query: PromiseLike<Result>): Promise<Result> {
  try {
    return await within(TIMEOUT, query);
  } catch (error) {
    const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    throw explain(String(cause));
  }
}

/** One round trip and one transaction. Gives the last statement's result. */
export function transact<Result>(db: Database, statements: [...Statement[], Statement<Result>]): Promise<Result>;
export function transact(db: Database, statements: Statement[]): Promise<unknown>;
export async function transact(db: Database, [first, ...rest]: Statement[]): Promise<unknown> {
  return first && (await run(db.batch([first, ...rest]))).at(-1);
}

function explain(error: string): Failure {
  if (error.includes("UNIQUE constraint failed: events.attempt")) {
    return new Failure("sign_in_expired", "This sign-in was used already.");
  }
  if (/no such (table|column)/.test(error)) {
    return new Failure("storage_unavailable", "D1 is not migrated. Run: wrangler d1 migrations apply DB --remote");
  }
  if (error.includes("constraint failed")) {
    return new Failure("storage_unavailable", "Another change to D1 got in between. Nothing was written.");
  }
  return new Failure("storage_unavailable", "D1 failed or did not answer. Its daily quota may be spent.");
}

/** Inserts one row for each that `source` ("from ... where ...") yields, so a batch can decide in SQL what to write. */
export function insertFrom<Table extends SQLiteTable>(
  db: Database,
  table: Table,
  values: SQLiteInsertValue<Table>,
  source: SQL,
): SQLiteInsertBase<Table, "async", D1Result> {
  const given = new Map<string, SQLChunk>(Object.entries(values));
  const row = Object.keys(getTableColumns(table)).map((column) => given.get(column) ?? NULL);
  return db.insert(table).select(sql`select ${sql.join(row, COMMA)} ${source}`);
}

/** A list as one parameter, for `in`: a statement takes at most 100. */
export function listOf(values: readonly (string | number)[]): SQL {
  return sql`(select value from json_each(${JSON.stringify(values)}))`;
}
