import type { Bindings } from "../config/bindings.ts";
import { siteOf } from "../config/settings.ts";
import type { Budget } from "../contract/limits.ts";
import type { GoToSocial } from "../gotosocial/client.ts";
import { PASS } from "../gotosocial/client.ts";
import { seal } from "../lib/keys.ts";
import { type Database, databaseOf } from "../store/database.ts";

/** The free plan's limit on each kind of subrequest, for a request and a scheduled run alike. */
const SUBREQUESTS = 50;

/** What a request spends beside a flow: finding the current user, and reading what its page shows. */
const SPENT_BEFORE = 6;

/** What a flow works with. Its calls to D1 and to GoToSocial spend one budget. */
export interface Work {
  env: Bindings;
  db: Database;
  gts: GoToSocial;
  budget: Budget;
}

export function workFor(env: Bindings, spent = SPENT_BEFORE): Work {
  const budget = { fetches: SUBREQUESTS - spent, queries: SUBREQUESTS - spent };
  return { env, db: databaseOf(env, budget), gts: { site: siteOf(env), budget }, budget };
}

/** A scheduled run has all of its subrequests, and signs the calls that may meet the Worker's own route. */
export function workForJob(env: Bindings): Work {
  const work = workFor(env, 0);
  const sign = (request: string): Promise<string> => seal(env, request, String(Date.now() + PASS.lasts));
  return { ...work, gts: { ...work.gts, sign } };
}
