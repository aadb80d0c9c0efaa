import type { Bindings } from "../config/bindings.ts";
import { alertUrlOf, publicUrlOf } from "../config/settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import { reach, USER_AGENT } from "../lib/http.ts";
import { log } from "../lib/log.ts";
import { MINUTE, SECOND } from "../lib/time.ts";
import { decideAlerts, forChat, type Message } from "../rules/alerts.ts";
import { type Finding, findingFrom, type Probe, probeAfter, probeName } from "../rules/probes.ts";
import { retryOnChange, type Statement, write } from "../store/database.ts";
import { forgetAlert, keepAlert, keepProbe, readAlerts } from "../store/problems.ts";
import { readProblems } from "./problems.ts";
import type { Work } from "./work.ts";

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
