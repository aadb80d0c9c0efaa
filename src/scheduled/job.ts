import { sql } from "drizzle-orm";
import { type Work, workFor } from "../acting/work.ts";
import type { Bindings } from "../config/bindings.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { settingsOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { transact } from "../db/database.ts";
import { surveyRoles } from "../flows/roles.ts";
import { recheckDue } from "../leaving/recheck.ts";
import { SWEEP_SUBREQUESTS, sweep } from "../leaving/sweep.ts";
import { log } from "../lib/log.ts";
import { pruneEvents } from "../users/events.ts";
import { pruneChecks } from "../users/leaving/checks.ts";
import { endDepartures } from "../users/leaving/departures.ts";
import { tidyVisit } from "./tidy.ts";

/** The cron trigger's work, most urgent first. What does not fit into one run's subrequests waits for the next. */
export async function runJob(_trigger: ScheduledController, env: Bindings): Promise<void> {
  const work = workFor(env, 0);
  const { db, gts } = work;
  // With OIDC off nobody can be vouched for, and a faulty setting fails only the steps that need it.
  const providers = (): ProviderSettings[] => (gts.site.oidcEnabled ? settingsOf(env).providers : []);
  const steps = [
    () => cleanUp(work),
    async () => endDepartures(db, providers()),
    () => sweepDue(work),
    () => tidyVisit(work),
    async () => providers().length > 0 && surveyRoles(work, { ask: "if_due" }),
    async () => recheckDue(work, providers()),
  ];
  for (const step of steps) {
    await step().catch((error) => log("error", "job_failed", { detail: asFailure(error).message }));
  }
}

/** KV clears expired attempts by itself. */
async function cleanUp({ db }: Work): Promise<void> {
  await transact(db, [
    sql`delete from hand_offs where expires_at <= ${Date.now()}`,
    sql`delete from verdicts where expires_at <= ${Date.now()}`,
    pruneEvents(),
    pruneChecks(),
  ]);
}

async function sweepDue(work: Work): Promise<void> {
  // With OIDC off, a later sweep could not spare the tokens of someone who has come back.
  const condition = sql`(${work.gts.site.oidcEnabled} or swept_at is null)`;
  while (work.budget.left >= SWEEP_SUBREQUESTS && (await sweep(work, condition)));
}
