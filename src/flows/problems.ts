import type { Bindings } from "../config/bindings.ts";
import { alertFaultIn, faultsIn, providersIn, siteOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import type { Problem } from "../contract/problems.ts";
import { type Found, findProblems, settingsProblems, shownOf, storageProblem } from "../rules/problems.ts";
import { type Database, databaseOf, write } from "../store/database.ts";
import { expectJob, readProblemFacts } from "../store/problems.ts";

/** What is wrong now, from one query. It calls no provider, and does not fail: a failure is a problem too. */
export async function listProblems(env: Bindings): Promise<Problem[]> {
  try {
    return shownOf(await readProblems(env, databaseOf(env)));
  } catch (error) {
    const { code, message } = asFailure(error);
    return code === "misconfigured" ? settingsProblems([message]) : [storageProblem(message)];
  }
}

export async function readProblems(env: Bindings, db: Database): Promise<Found[]> {
  const { oidcEnabled } = siteOf(env);
  const providers = providersIn(env);
  const now = Date.now();
  const rechecked = providers.flatMap(({ issuer, recheck }) => (recheck ? issuer : []));
  const facts = await readProblemFacts(db, rechecked, now);
  if (!facts.heartbeat) await write(db, "problems.expect-job", [expectJob(now)], { repeatable: true });
  return findProblems(facts, { faults: faultsIn(env), alertFault: alertFaultIn(env), oidcEnabled, providers, now });
}
