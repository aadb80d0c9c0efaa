import type { Bindings } from "../config/bindings.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { alertFaultIn, alertUrlOf, faultsIn, providersIn, publicUrlOf, siteOf } from "../config/settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import type { Problem } from "../contract/problems.ts";
import { countUsers } from "../gotosocial/instance.ts";
import { beginSession } from "../gotosocial/private-session.ts";
import { reach, USER_AGENT } from "../lib/http.ts";
import { log } from "../lib/log.ts";
import { MINUTE, SECOND } from "../lib/time.ts";
import { fetchMetadata } from "../oidc/discovery.ts";
import { tryClient } from "../oidc/sign-in.ts";
import {
  decideAlerts,
  type Finding,
  findingFrom,
  forChat,
  isProbeDue,
  judgeClient,
  judgePeople,
  judgeUsers,
  type Message,
  type Probe,
  probeAfter,
  probeName,
} from "../rules/monitoring.ts";
import { type Found, findProblems, settingsProblems, shownOf, storageProblem } from "../rules/problems.ts";
import { type Database, databaseOf, retryOnChange, type Statement, write } from "../store/database.ts";
import { countAccounts } from "../store/doctor.ts";
import {
  expectJob,
  forgetAlert,
  keepAlert,
  keepProbe,
  noteRun,
  readAlerts,
  readProbes,
  readProblemFacts,
  samplePeople,
} from "../store/problems.ts";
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

/** What `sendAlerts` needs for one message. It sends more if there are fetches to spare. */
export const ALERTING_COST = { fetches: 1, queries: 4 } as const;

const MOST_IN_ONE_RUN = 5;

/** It outlasts the run's deliveries, and ends before the next run. */
const LEASE = 2 * MINUTE;

/** Tells `ALERT_URL` of the problems that have started, lasted a day or ended. What fails is sent at the next run. */
export async function sendAlerts(work: Work, probes: Probe[]): Promise<void> {
  const { db, env, budget } = work;
  const statements: Statement[] = [];
  let finding: Finding | undefined;
  for (const message of alertUrlOf(env) ? await leaseMessages(work) : []) {
    try {
      await postAlert(env, message.text, budget);
      const sent = { sentAt: Date.now(), leasedUntil: null };
      statements.push(message.kind === "ended" ? forgetAlert(message.key) : keepAlert(message, sent));
    } catch (error) {
      finding = findingFrom("alerts_failing", asFailure(error));
      log("warn", "alert_failed", { detail: finding.detail });
      statements.push(keepAlert(message, { leasedUntil: null }));
    }
  }
  const name = probeName("alerts");
  const last = probes.find((probe) => probe.name === name);
  if (finding || last?.finding) statements.push(keepProbe(probeAfter(name, last, finding, Date.now())));
  await write(db, "alerts.sent", statements, { repeatable: true });
}

/** Runs can overlap, and only one of them may send a message. */
async function leaseMessages({ db, env, budget }: Work): Promise<Message[]> {
  const found = await readProblems(env, db);
  return retryOnChange(async () => {
    const { facts, unchanged } = await readAlerts(db);
    const now = Date.now();
    const { messages, untold } = decideAlerts(found, facts, now);
    const leased = messages.slice(0, Math.max(0, Math.min(MOST_IN_ONE_RUN, budget.fetches)));
    const changes = [
      ...untold.map(forgetAlert),
      ...leased.map((each) => keepAlert(each, { leasedUntil: now + LEASE })),
    ];
    if (changes.length > 0) await write(db, "alerts.lease", [unchanged, ...changes]);
    return leased;
  });
}

export function sendTestAlert(env: Bindings): Promise<void> {
  return postAlert(env, "This is a test from gts-edge-auth doctor. Alerts reach you.");
}

/** The address is a secret, and a reply may repeat it, so a failure quotes neither. */
async function postAlert(env: Bindings, text: string, budget?: Budget): Promise<void> {
  const url = alertUrlOf(env);
  if (!url) throw new Failure("misconfigured", "ALERT_URL is not set.");
  const request = new Request(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", "User-Agent": USER_AGENT },
    body: JSON.stringify({ text: forChat(`${new URL(publicUrlOf(env)).host}: ${text}`) }),
    redirect: "manual",
  });
  const peer = { name: "ALERT_URL", unavailable: "misconfigured", timeout: 5 * SECOND, budget } as const;
  await reach(peer, async (signal) => {
    const response = await fetch(request, { signal });
    await response.body?.cancel();
    if (!response.ok) throw new Failure("misconfigured", `ALERT_URL answered with status ${response.status}.`);
  });
}
