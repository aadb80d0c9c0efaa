import { type SQL, sql } from "drizzle-orm";
import type { BatchItem, BatchResponse } from "drizzle-orm/batch";
import { type DrizzleD1Database, drizzle } from "drizzle-orm/d1";
import type { Bindings } from "../config/bindings.ts";
import { misconfigured } from "../config/read.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import { log } from "../lib/log.ts";
import { SECOND, within } from "../lib/time.ts";
import { guards } from "./schema.ts";
import { NO_TABLE } from "./sql.ts";

export interface Database {
  d1: D1Database;
  budget?: Budget;
}

export type Orm = DrizzleD1Database;

/** One part of a batch. It is built when it is sent, so a flow can gather several with no database at hand. */
export type Statement<Query extends BatchItem<"sqlite"> = BatchItem<"sqlite">> = (orm: Orm) => Query;

/** Names a round trip, as in "sign-in.read". D1's own reports show the name, and tests inject faults by it. */
export type Step = `${string}.${string}`;

/** What a decision was made from, and the statement that fails its batch if that has changed since. */
export interface Snapshot<Facts> {
  facts: Facts;
  unchanged: Statement;
}

interface Options {
  /** Running the batch twice does what running it once does, so it is sent again after a lost connection. */
  repeatable?: boolean;
}

const TIMEOUT = 10 * SECOND;
export const TRIES = 3;

/** The faults that Cloudflare's "Debug D1" page says are worth a retry. */
const TRANSIENT =
  /Network connection lost|reset because its code was updated|storage caused object to be reset|transient issue on remote node|Replica disconnected from primary|client disconnected/;

export function databaseOf(env: Bindings, budget?: Budget): Database {
  if (!env.DB) throw misconfigured(["The D1 binding DB is missing."]);
  return { d1: env.DB, budget };
}

/** One round trip that changes nothing. D1 retries those by itself. */
export function read<Result>(db: Database, step: Step, query: (orm: Orm) => PromiseLike<Result>): Promise<Result> {
  return send(db, step, query);
}

/** One round trip and one transaction. */
export async function write(db: Database, step: Step, statements: Statement[], options?: Options): Promise<void> {
  const last = statements.at(-1);
  if (last) await writeReturning(db, step, statements.slice(0, -1), last, options);
}

/** The same, with the rows of one last statement. Its columns need different names, or drizzle shifts their values. */
export async function writeReturning<Last extends BatchItem<"sqlite">>(
  db: Database,
  step: Step,
  statements: Statement[],
  last: Statement<Last>,
  options?: Options,
): Promise<BatchResponse<[Last]>[0]> {
  const [first = last, ...rest] = [...statements, last];
  const results = await send(db, step, (orm) => orm.batch([first(orm), ...rest.map((each) => each(orm))]), options);
  return results.at(-1);
}

/** Reads all that a rule needs, as one JSON value: see `jsonObject`. */
export async function readFacts<Facts>(db: Database, step: Step, query: SQL<Facts>): Promise<Snapshot<Facts>> {
  const [row] = await read(db, step, (orm) => orm.select({ json: sql<string>`${query}` }).from(NO_TABLE));
  return snapshotOf(query, row?.json ?? "null");
}

/** @param json What `query` has just given. */
export function snapshotOf<Facts>(query: SQL<Facts>, json: string): Snapshot<Facts> {
  return { facts: JSON.parse(json), unchanged: abortUnless(sql`coalesce(${query}, 'null') = ${json}`) };
}

/** A batch cannot branch, but it can fail whole. This fails it with the reason `facts_changed`. */
export function abortUnless(condition: SQL): Statement {
  return (orm) => orm.insert(guards).select(sql`select false where not coalesce(${condition}, false)`);
}

/** Repeats a read, a decision and a write for as long as another request gets in between them. */
export async function retryOnChange<Result>(work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === TRIES || !(error instanceof Failure && error.reason === "facts_changed")) throw error;
    }
  }
}

/** Every query goes through here. The errors of D1 and of drizzle may quote a value, so none gets past. */
async function send<Result>(
  db: Database,
  step: Step,
  work: (orm: Orm) => PromiseLike<Result>,
  { repeatable }: Options = {},
): Promise<Result> {
  for (let tries = 1; ; tries++) {
    if (db.budget) db.budget.queries--;
    try {
      return await within(TIMEOUT, work(drizzle(labelled(db.d1, step))));
    } catch (error) {
      const failure = explain(rootCause(error));
      if (failure.reason !== "interrupted" || !repeatable || tries === TRIES) throw failure;
      await pauseAfter(failure, tries);
    }
  }
}

/** Gives D1 a moment after a lost connection. */
export function pauseAfter({ message }: Failure, tries: number): Promise<void> {
  log("warn", "d1_retry", { detail: message });
  return scheduler.wait(50 * tries * (1 + Math.random()));
}

/** drizzle calls only these two methods. */
function labelled(d1: D1Database, step: Step): D1Database {
  const client: Pick<D1Database, "prepare" | "batch"> = {
    prepare: (query) => d1.prepare(`/* ${step} */ ${query}`),
    batch: (statements) => d1.batch(statements),
  };
  return client as D1Database;
}

function rootCause(error: unknown): string {
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : String(error);
}

function explain(error: string): Failure {
  const unavailable = (message: string): Failure => new Failure("storage_unavailable", message);
  const transient = TRANSIENT.exec(error)?.[0];
  if (transient) {
    return unavailable(`D1 was interrupted (${transient}). That passes: try again.`).because("interrupted");
  }
  if (/no such (table|column)|has no column/.test(error)) {
    return unavailable("D1 is not migrated. Run: wrangler d1 migrations apply DB --remote");
  }
  if (error.includes("constraint failed")) {
    const failure = unavailable("Another change to D1 got in between. Nothing was written.");
    return error.includes("facts_unchanged") ? failure.because("facts_changed") : failure;
  }
  const resource = /exceeded (?:its )?(CPU time|memory|timeout)/.exec(error)?.[1];
  if (resource) return unavailable(`D1 was reset, because a query exceeded its ${resource}. Try again.`);
  if (/maximum (DB size|account storage)/.test(error)) return unavailable("D1 is full. It needs a larger plan.");
  if (/exceeded.*(daily|limit)/i.test(error)) {
    return unavailable("D1 is past a limit of its plan. The daily ones reset at midnight UTC.");
  }
  return unavailable(/overloaded/.test(error) ? "D1 is overloaded." : "D1 failed or did not answer.");
}
