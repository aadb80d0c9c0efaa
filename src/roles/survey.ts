import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import type { Work } from "../acting/work.ts";
import { providersIn } from "../config/settings.ts";
import type { Asking } from "../contract/roles.ts";
import { transact } from "../db/database.ts";
import type { Statement } from "../db/statements.ts";
import { log } from "../lib/log.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import { findCandidates } from "../users/roles/candidates.ts";
import { type Planned, planRoles } from "../users/roles/plan.ts";
import { ASKING_SUBREQUESTS, askForAdmins } from "./ask.ts";

// Asking GoToSocial costs a dozen writes and an event, so a poll does it only for a new change, or after a pause.
const PAUSE = { waiting: 30 * MINUTE, idle: 6 * HOUR };

/** How often it is asked about the same changes with no pause: to wait out a restart, and after a fault. */
const TRIES = { eagerly: 12, failed: 3 };

const Sync = v.object({
  failure: v.nullable(v.string()),
  listedAt: v.nullable(v.number()),
  mayAsk: v.nullable(v.number()),
});

export interface Survey {
  /** Every admin, and everyone who should be one. */
  admins: Planned[];
  /** When GoToSocial last listed its admins. Without that, it may have more. */
  listedAt: number | null;
  /** Why it told nothing when it was last asked. */
  failure: string | null;
}

interface Options {
  ask: Asking;
  /** Who wants to know. Nobody: the script or the scheduled job, whose word is not taken for a promotion. */
  actor?: string;
}

/** Sets each provider's word beside GoToSocial's. */
export async function surveyRoles(work: Work, { ask, actor }: Options): Promise<Survey> {
  const { db, env, gts, budget } = work;
  const providers = providersIn(env);
  const isOn = gts.site.oidcEnabled && providers.length > 0;
  const look = async (ask: Asking): Promise<v.InferOutput<typeof Sync> & { plan: Planned[] }> => {
    const { plan, keep } = planRoles(await findCandidates(db, providers), actor !== undefined);
    const mayAsk = ask !== "never" && isOn && budget.left > ASKING_SUBREQUESTS;
    const [sync] = await transact(db, [
      ...keep,
      sql`insert or ignore into role_sync (id) values (1)`,
      claimTurn(plan, mayAsk ? ask : "never"),
      sql`select failure, listed_at as listedAt, changes() as mayAsk from role_sync`,
    ]);
    return { plan, ...v.parse(Sync, sync) };
  };

  let seen = await look(ask);
  if (seen.mayAsk) {
    const { notes, failure = null } = await askForAdmins(work, seen.plan, actor);
    if (failure) log("warn", "admins_not_listed", { detail: failure });
    const listedAt = notes ? Date.now() : failure ? seen.listedAt : null;
    const learned: Statement[] = [
      ...(notes ?? []),
      sql`update role_sync set failure = ${failure}, listed_at = ${listedAt}`,
    ];
    await transact(db, learned, { repeatable: true });
    seen = await look("never");
  }
  const { plan, listedAt } = seen;
  const failure = isOn ? seen.failure : "OIDC_ENABLED is off, or the settings are at fault.";
  return { admins: plan.filter(({ state, role }) => state !== "agreed" || role === "admin"), listedAt, failure };
}

export function isWaiting({ state }: Planned): boolean {
  return state === "due" || state === "restart_due";
}

/** Changes the row if GoToSocial is to be asked now. Until it answers, nobody else acts on its older word. */
function claimTurn(plan: Planned[], ask: Asking): SQL {
  const now = Date.now();
  const waiting = plan
    .filter(isWaiting)
    .map(({ username, role, appliedAt }) => [username, role, appliedAt])
    .join();
  const isNew = sql`waiting is not ${waiting}`;
  const isDue = sql`coalesce(asked_at, 0) <= ${now - (waiting ? PAUSE.waiting : PAUSE.idle)} or (${waiting !== ""}
    and (${isNew} or (${ask === "eagerly"} and tries < ${TRIES.eagerly}) or (failure is not null and tries < ${TRIES.failed})))`;
  return sql`update role_sync
    set tries = iif(${isNew}, 1, tries + 1), waiting = ${waiting}, asked_at = ${now}, failure = 'It has not answered yet.'
    where ${ask !== "never" && plan.length > 0} and (${ask === "always"} or ${isDue})`;
}
