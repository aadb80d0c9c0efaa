import { sql } from "drizzle-orm";
import * as v from "valibot";
import { CAUSES } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { findHeld, type Held } from "./brake.ts";
import { rechecked, type Watched } from "./coverage.ts";

const MOST_LISTED = 50;

const Owed = v.array(
  v.object({ username: v.string(), cause: v.picklist(CAUSES), owedAt: v.number(), failure: v.nullable(v.string()) }),
);
const Waiting = v.array(v.object({ username: v.string() }));
const Behind = v.object({ dueAt: v.number(), problem: v.nullable(v.string()) });
const Problem = v.object({ problem: v.string() });

export interface Leaving {
  held: Held[];
  /** Those for whom no provider vouches, whose apps end at the next run unless the brake holds them. */
  waiting: string[];
  /** Endings that no sweep has finished. */
  owed: v.InferOutput<typeof Owed>;
  /** Since when the longest overdue re-check has been due. */
  overdueSince?: number;
  /** Why a recent re-check told nothing. */
  problem?: string;
}

/** What the scheduled job has before it. Each list stops at 50. */
export async function surveyLeaving(db: Database, providers: readonly Watched[]): Promise<Leaving> {
  const inUse = sql`select due_at as dueAt, problem from checks indexed by checks_due
    where due_at > 0 and issuer in ${rechecked(providers)} order by due_at`;
  const [held, waiting, owed, [first], [troubled]] = await Promise.all([
    findHeld(db),
    transact(db, [
      sql`select username from departures join accounts using (user_id) where state = 'waiting' limit ${MOST_LISTED}`,
    ]),
    transact(db, [
      sql`select username, cause, owed_at as owedAt, failure from endings where swept_at is null limit ${MOST_LISTED}`,
    ]),
    transact(db, [sql`${inUse} limit 1`]),
    transact(db, [sql`select problem from (${inUse} limit ${MOST_LISTED}) where problem is not null limit 1`]),
  ]);
  return {
    held,
    waiting: v.parse(Waiting, waiting).map(({ username }) => username),
    owed: v.parse(Owed, owed),
    overdueSince: v.is(Behind, first) && first.dueAt < Date.now() ? first.dueAt : undefined,
    problem: v.is(Problem, troubled) ? troubled.problem : undefined,
  };
}
