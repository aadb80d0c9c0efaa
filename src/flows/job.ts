import type { Bindings } from "../config/bindings.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { settingsOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { log } from "../lib/log.ts";
import { pruneAttempts } from "../store/attempts.ts";
import { write } from "../store/database.ts";
import { pruneEvents } from "../store/events.ts";
import { pruneHandOffs } from "../store/hand-offs.ts";
import { pruneChecks } from "../store/rechecks.ts";
import { pruneRevocations } from "../store/revocations.ts";
import { signOutLeavers } from "./leaving.ts";
import { withMonitoring } from "./monitoring.ts";
import { revokeLeftToken } from "./private-session.ts";
import { recheckDue } from "./recheck.ts";
import { revokeAfterSwitchOn } from "./reconcile.ts";
import { revokeDue } from "./revocations.ts";
import { surveyRoles } from "./roles.ts";
import { type Work, workForJob } from "./work.ts";

/** The cron trigger's work, most urgent first. What does not fit into one run's subrequests waits for the next. */
export async function runJob(_trigger: ScheduledController, env: Bindings): Promise<void> {
  const work = workForJob(env);
  // With OIDC off nobody can be confirmed, and a faulty setting fails only the steps that need it.
  const providers = (): ProviderSettings[] => (work.gts.site.oidcEnabled ? settingsOf(env).providers : []);
  const steps = [
    () => cleanUp(work),
    async () => signOutLeavers(work.db, providers()),
    () => revokeAfterSwitchOn(work),
    () => revokeDue(work),
    () => revokeLeftToken(work),
    async () => providers().length > 0 && surveyRoles(work, { ask: "if_due" }),
    async () => recheckDue(work, providers()),
  ];
  await withMonitoring(work, async () => {
    for (const step of steps) {
      await step().catch((error) => log("error", "job_failed", { detail: asFailure(error).message }));
    }
  });
}

/** KV clears its expired keys by itself. */
function cleanUp({ db }: Work): Promise<void> {
  const statements = [pruneHandOffs, pruneAttempts, pruneEvents, pruneChecks, pruneRevocations];
  return write(
    db,
    "job.clean-up",
    statements.map((prune) => prune(Date.now())),
  );
}
