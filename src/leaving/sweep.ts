import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { ACTING_SUBREQUESTS, actAs } from "../acting/act-as.ts";
import { tokensOf } from "../acting/tokens.ts";
import type { Work } from "../acting/work.ts";
import { asFailure } from "../contract/errors.ts";
import { transact } from "../db/database.ts";
import { type Bearer, invalidateToken } from "../gotosocial/api.ts";
import { log } from "../lib/log.ts";
import { Ending, leaseEnding, noteSwept, noteUnswept } from "../users/endings.ts";

/** A lease, a private session, two pages, one token and the result. */
export const SWEEP_SUBREQUESTS = ACTING_SUBREQUESTS + 6;

/** Revoking the Worker's own token, and writing what happened. */
const TO_FINISH = 4;

/** What a sweep came to. With `owed` and no `failure`, it only ran out of subrequests. */
export interface Swept {
  ended: number;
  owed: boolean;
  failure?: string;
}

const Spared = v.object({ spareFrom: v.number() });

/** Ends the apps of one user who is due and meets `condition`, if there is one. It throws only if D1 fails. */
export async function sweep(work: Work, condition: SQL): Promise<Swept | undefined> {
  const beganAt = Date.now();
  const [ending] = await transact(work.db, [leaseEnding(condition)]);
  if (!v.is(Ending, ending)) return undefined;

  const swept: Swept = { ended: 0, owed: true };
  try {
    const mandate = {
      purpose: "to end their apps",
      actor: ending.actor ?? undefined,
      scopes: ["write:accounts" as const],
    };
    await actAs(work.db, work.gts, ending, mandate, (bearer) => endTokens(work, bearer, ending, swept));
  } catch (error) {
    swept.failure = asFailure(error).message;
    log("warn", "apps_not_ended", { user: ending.userId, detail: swept.failure });
  }
  await transact(work.db, swept.owed ? [noteUnswept(ending, swept.failure)] : noteSwept(ending, beganAt, swept.ended));
  return swept;
}

async function endTokens({ db, budget }: Work, bearer: Bearer, { username }: Ending, swept: Swept): Promise<void> {
  let spareFrom: number | undefined;
  for await (const { id, createdAt } of tokensOf(bearer)) {
    // Read after the first page, so that no token in the list comes from a sign-in that this has missed.
    if (spareFrom === undefined) {
      const [row] = await transact(db, [sql`select spare_from as spareFrom from endings where username = ${username}`]);
      spareFrom = v.is(Spared, row) ? row.spareFrom : Infinity;
    }
    // One more, for the page that may follow.
    if (budget.left < TO_FINISH + 2) return;
    if (createdAt >= spareFrom) continue;
    await invalidateToken(bearer, id);
    swept.ended++;
  }
  swept.owed = false;
}
