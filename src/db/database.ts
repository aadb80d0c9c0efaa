import { type SQL, sql, type Table } from "drizzle-orm";
import type { Bindings } from "../config/bindings.ts";
import { misconfigured } from "../config/read.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import { log } from "../lib/log.ts";
import { SECOND, within } from "../lib/time.ts";
import { type Fields, listFields, type Row, toRow } from "./fields.ts";
import { type Statement, textOf } from "./statements.ts";

export interface Database {
  d1: D1Database;
  budget?: Budget;
}

interface Options {
  /** Running it twice does what running it once does. D1 retries only reads by itself. */
  repeatable?: boolean;
}

const TIMEOUT = 10 * SECOND;
const TRIES = 3;

/** The faults that Cloudflare says are worth a retry. */
const PASSING = /Network connection lost|reset because its code was updated|storage caused object to be reset/;

export function databaseOf(env: Bindings): Database {
  if (!env.DB) throw misconfigured(["The D1 binding DB is missing."]);
  return { d1: env.DB };
}

/** One round trip and one transaction. Gives the last statement's rows, under SQL's own column names. */
export async function transact(db: Database, statements: Statement[], options?: Options): Promise<unknown[]> {
  if (statements.length === 0) return [];
  const bound = statements.map((statement) => bind(db, statement));
  return (await send(db, () => db.d1.batch(bound), options)).at(-1)?.results ?? [];
}

/** @param source The rest of the query: "from ... where ...". */
export async function select<Selected extends Fields>(
  db: Database,
  fields: Selected,
  source: SQL = sql``,
): Promise<Row<Selected>[]> {
  const query = bind(db, sql`select ${listFields(fields)} ${source}`);
  return (await send(db, () => query.raw())).map((values) => toRow(fields, values));
}

export async function count(db: Database, rows: Table | SQL, condition: SQL = sql`true`): Promise<number> {
  const [row] = await select(db, { found: sql<number>`count(*)` }, sql`from ${rows} where ${condition}`);
  return row?.found ?? 0;
}

function bind(db: Database, statement: Statement): D1PreparedStatement {
  const query = textOf(statement);
  return db.d1.prepare(query.sql).bind(...query.params);
}

/** Every query goes through here. D1's own errors may quote a value, so none gets past. */
async function send<Result>(db: Database, work: () => Promise<Result>, { repeatable }: Options = {}): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      if (db.budget) db.budget.left--;
      return await within(TIMEOUT, work());
    } catch (error) {
      const cause = String(error instanceof Error && error.cause instanceof Error ? error.cause : error);
      const passing = PASSING.exec(cause)?.[0];
      if (!passing) throw explain(cause);
      if (!repeatable || tries === TRIES) {
        throw new Failure("storage_unavailable", `D1 was interrupted (${passing}). That passes: try again.`);
      }
      log("warn", "d1_retry", { detail: passing });
      await scheduler.wait(50 * tries * (1 + Math.random()));
    }
  }
}

function explain(error: string): Failure {
  // A batch cannot branch, so these two guards fail it on purpose: see `claimAttempt`.
  if (error.includes("verdicts.request_id")) return new Failure("sign_in_expired", "This sign-in was used already.");
  if (error.includes("verdicts.expires_at")) {
    return new Failure("rate_limited", "This identity has signed in very often. It gets another try every hour.");
  }
  if (/no such (table|column)|has no column/.test(error)) {
    return new Failure("storage_unavailable", "D1 is not migrated. Run: wrangler d1 migrations apply DB --remote");
  }
  if (error.includes("constraint failed")) {
    return new Failure("storage_unavailable", "Another change to D1 got in between. Nothing was written.");
  }
  if (/exceeded.*(daily|limit)/i.test(error)) {
    return new Failure("storage_unavailable", "D1 is past a limit of its plan. The daily ones reset at midnight UTC.");
  }
  const what = /overloaded/.test(error) ? "is overloaded" : "failed or did not answer";
  return new Failure("storage_unavailable", `D1 ${what}.`);
}
