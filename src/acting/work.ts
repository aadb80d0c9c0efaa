import type { Bindings } from "../config/bindings.ts";
import { siteOf } from "../config/settings.ts";
import type { Budget } from "../contract/limits.ts";
import { type Database, databaseOf } from "../db/database.ts";
import type { GoToSocial } from "../gotosocial/client.ts";
import type { Context } from "../web/context.ts";

/** The free plan's, for a request and a scheduled run alike. */
const SUBREQUESTS = 50;

/** What a request spends beside such work: finding its visitor and the user, and reading what its page shows. */
const SPENT_BEFORE = 6;

/** For work that goes on until it is done or its subrequests are spent. Calls to D1 and GoToSocial count. */
export interface Work {
  env: Bindings;
  db: Database;
  gts: GoToSocial;
  budget: Budget;
}

export function workFor(env: Bindings, spent = SPENT_BEFORE): Work {
  const budget = { left: SUBREQUESTS - spent };
  return { env, db: { ...databaseOf(env), budget }, gts: { site: siteOf(env), budget }, budget };
}

const begun = new WeakMap<Context, Work>();

/** For a request that does such work in several steps, which share its subrequests. */
export function workOf(c: Context): Work {
  const work = begun.get(c) ?? workFor(c.env);
  begun.set(c, work);
  return work;
}
