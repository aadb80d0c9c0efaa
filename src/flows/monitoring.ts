import type { ProviderSettings } from "../config/provider-settings.ts";
import { providersIn } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { countUsers } from "../gotosocial/instance.ts";
import { beginSession } from "../gotosocial/private-session.ts";
import { log } from "../lib/log.ts";
import { fetchMetadata } from "../oidc/discovery.ts";
import { tryClient } from "../oidc/sign-in.ts";
import {
  type Finding,
  findingFrom,
  isProbeDue,
  judgeClient,
  judgePeople,
  judgeUsers,
  type Probe,
  probeAfter,
  probeName,
} from "../rules/probes.ts";
import { write } from "../store/database.ts";
import { countAccounts } from "../store/doctor.ts";
import { keepProbe, noteRun, readProbes, samplePeople } from "../store/problems.ts";
import { ALERTING_COST, sendAlerts } from "./alerts.ts";
import type { Work } from "./work.ts";

// The scheduled job's part in the list of problems: its probes, its heartbeat and the alerts.

/** The others wait for the next run, so that many providers cannot crowd out the job's other work. */
const PROBES_IN_ONE_RUN = 3;

interface Prober {
  name: string;
  /** The most that it spends. */
  fetches: number;
  queries: number;
  run: (last: Probe | undefined) => Promise<Finding | undefined>;
}

/**
 * Does the job's other work first, so that a slow probe or delivery delays none of it. That work would spend every
 * subrequest on a busy instance, so some are set aside beforehand.
 */
export async function withMonitoring(work: Work, otherWork: () => Promise<void>): Promise<void> {
  const { db, budget } = work;
  const stored = await readProbes(db).catch(logFailure);
  const due = stored ? dueProbers(work, stored) : [];
  const fetches = due.reduce<number>((sum, each) => sum + each.fetches, ALERTING_COST.fetches);
  const queries = due.reduce<number>((sum, each) => sum + each.queries, ALERTING_COST.queries + 1);

  Object.assign(budget, { fetches: budget.fetches - fetches, queries: budget.queries - queries });
  await otherWork();
  Object.assign(budget, { fetches: budget.fetches + fetches, queries: budget.queries + queries });

  const probed: Probe[] = [];
  for (const { name, run } of due) {
    const last = stored?.find((probe) => probe.name === name);
    await run(last).then((finding) => probed.push(probeAfter(name, last, finding, Date.now())), logFailure);
  }
  // The heartbeat comes this late so that a run which is always cut off, as by a CPU limit, counts as no run.
  await write(db, "job.finish", [noteRun(Date.now()), ...probed.map(keepProbe)], { repeatable: true }).catch(
    logFailure,
  );
  await sendAlerts(work, stored ?? []).catch(logFailure);
}

function logFailure(error: unknown): undefined {
  log("error", "job_failed", { detail: asFailure(error).message });
}

/** The longest overdue comes first. With OIDC off, neither peer has to be ready yet. */
function dueProbers(work: Work, stored: Probe[]): Prober[] {
  if (!work.gts.site.oidcEnabled) return [];
  const providers = providersIn(work.env);
  const probers: Prober[] = [
    { name: probeName("gotosocial"), fetches: 3, queries: 2, run: (last) => probeGoToSocial(work, last) },
    ...providers.map((each) => ({
      name: probeName("client", each),
      fetches: 4,
      queries: 0,
      run: () => probeClient(work, each),
    })),
    ...providers
      .filter(({ recheck }) => recheck)
      .map((each) => ({ name: probeName("people", each), fetches: 0, queries: 1, run: () => probePeople(work, each) })),
  ];
  const lastOf = ({ name }: Prober): Probe | undefined => stored.find((probe) => probe.name === name);
  return probers
    .filter((each) => isProbeDue(lastOf(each), Date.now()))
    .sort((a, b) => (lastOf(a)?.probedAt ?? 0) - (lastOf(b)?.probedAt ?? 0))
    .slice(0, PROBES_IN_ONE_RUN);
}

/** Begins a private session for a made-up app. That takes the job's usual way in, and stores nothing. */
async function probeGoToSocial({ db, gts }: Work, last: Probe | undefined): Promise<Finding | undefined> {
  let users: number | undefined;
  try {
    await beginSession(gts, "probe", ["read:accounts"]);
    users = await countUsers(gts);
  } catch (error) {
    return findingFrom("gotosocial_unreachable", asFailure(error));
  }
  return users ? judgeUsers(users, (await countAccounts(db)).count, last) : undefined;
}

async function probeClient({ budget }: Work, provider: ProviderSettings): Promise<Finding | undefined> {
  try {
    await tryClient(provider, await fetchMetadata(provider, budget), budget);
    return undefined;
  } catch (error) {
    return judgeClient(asFailure(error));
  }
}

async function probePeople({ db }: Work, provider: ProviderSettings): Promise<Finding | undefined> {
  return judgePeople(await samplePeople(db, provider.issuer), provider, Date.now());
}
