import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { heldText } from "../contract/leaving-wording.ts";
import { PROBLEM_CODES, type Problem, type ProblemCode } from "../contract/problems.ts";
import { DAY, describeDuration, HOUR, MINUTE } from "../lib/time.ts";
import { type Probe, probeName } from "./monitoring.ts";
import type { RoleSync } from "./role-sync.ts";
import type { Held } from "./safety-stop.ts";

// The one list of problems. `doctor`, the admin pages, `/auth/status` and the alerts all show it, and add no rule.

const JOB_DEAD_AFTER = 3 * HOUR;

/** A restart or an upgrade is over by then. */
const OUTAGE_AFTER = 15 * MINUTE;

/** The trigger may be hourly, and a run may be missed. */
export const OVERDUE_AFTER = 2 * HOUR;

const RECHECKS_FAILING_AFTER = HOUR;
const ROLE_CHANGE_LATE_AFTER = DAY;

/** For this long after a fault has ended, what it has held up is still put down to it. */
const CATCHING_UP = HOUR;

export interface ProblemFacts {
  heartbeat: { expectedSince: number; ranAt: number | null } | null;
  probes: Probe[];
  held: Held[];
  /** The first few of those that have failed or are overdue, and have never been finished. */
  revocations: { username: string; failure: string | null }[];
  rechecks: {
    issuer: string;
    /** The oldest re-check that has told nothing since the provider last answered about anyone. */
    unanswered: { since: number | null; words: string | null } | null;
    next: { dueAt: number | null } | null;
  }[];
  roles: Pick<RoleSync, "changesWaitingSince" | "uncheckedAdmins"> | null;
}

export interface Circumstances {
  /** What is wrong with the settings, and with `ALERT_URL`. */
  faults: string[];
  alertFault?: string;
  oidcEnabled: boolean;
  providers: readonly ProviderSettings[];
  now: number;
}

/** One cause is one problem. So a problem that another explains is not shown, though it has not ended. */
export type Found = Problem & { isExplained?: boolean };

export function findProblems(facts: ProblemFacts, circumstances: Circumstances): Found[] {
  const { faults, oidcEnabled, providers, now } = circumstances;
  const job = jobProblems(facts, now);
  const isJobStuck = job.length > 0 || faults.length > 0;
  const gts = oidcEnabled ? probeOf(facts, "gotosocial") : undefined;
  const isCutOff = isJobStuck || (hasFailedLately(gts, now) && gts?.finding?.code !== "users_missing");
  const atProviders = oidcEnabled ? providers.flatMap((each) => providerProblems(facts, each, isJobStuck, now)) : [];
  const hasNoTokens = atProviders.some(({ code }) => code === "no_refresh_tokens" || code === "many_unchecked");
  return [
    ...settingsProblems(faults),
    ...job,
    ...goToSocialProblems(gts),
    ...facts.held.map(safetyStopProblem),
    ...explainedIf(isCutOff, revocationProblems(facts)),
    ...atProviders,
    ...explainedIf(hasNoTokens, oidcEnabled ? adminProblems(facts) : []),
    ...explainedIf(isCutOff, oidcEnabled ? roleChangeProblems(facts, now) : []),
    ...alertProblems(circumstances.alertFault ?? probeOf(facts, probeName("alerts"))?.finding?.detail),
  ].sort((a, b) => PROBLEM_CODES.indexOf(a.code) - PROBLEM_CODES.indexOf(b.code));
}

export function shownOf(found: Found[]): Problem[] {
  return found.flatMap(({ isExplained, ...problem }) => (isExplained ? [] : problem));
}

export function settingsProblems(faults: string[]): Problem[] {
  if (faults.length === 0) return [];
  const detail = [...new Set(faults)].join(" ");
  return [
    { code: "misconfigured", summary: "The Worker's settings are wrong.", detail, nextStep: "Fix them, and deploy." },
  ];
}

export function storageProblem(detail: string): Problem {
  return { code: "storage_unavailable", summary: "The Worker cannot use D1.", detail, nextStep: RUN_DOCTOR };
}

const RUN_DOCTOR = "For more, run: gts-edge-auth doctor";

function jobProblems({ heartbeat }: ProblemFacts, now: number): Problem[] {
  const silence = now - (heartbeat?.ranAt ?? heartbeat?.expectedSince ?? now);
  if (silence < JOB_DEAD_AFTER) return [];
  return [
    {
      code: "job_not_running",
      summary: `The scheduled job has ${heartbeat?.ranAt ? `not finished a run for ${describeDuration(silence)}` : "never run"}.`,
      detail: "Without it, nobody is re-checked and no alert is sent.",
      nextStep:
        'Check that wrangler.toml has crons = ["*/5 * * * *"] under [triggers], and deploy. Then read the Worker\'s log.',
    },
  ];
}

function goToSocialProblems(probe: Probe | undefined): Found[] {
  if (!probe?.finding) return [];
  if (probe.finding.code === "users_missing") {
    const summary = "GoToSocial has users whom D1 does not know, so the linking rules do not protect their accounts.";
    const nextStep = "If D1 was lost, restore your backup. Otherwise run: gts-edge-auth import --from-gotosocial";
    return [{ ...probe.finding, summary, nextStep }];
  }
  if (!isLasting(probe)) return [];
  const summary = "The scheduled job cannot use GoToSocial, so it cannot sign anyone's apps out.";
  return [{ ...probe.finding, summary, nextStep: `Check that GoToSocial is running. ${RUN_DOCTOR}` }];
}

function safetyStopProblem(held: Held): Problem {
  const code: ProblemCode = held.kind === "endings" ? "sign_outs_held" : "demotions_held";
  const summary = `Too many people would ${held.kind === "endings" ? "be signed out" : "be demoted"} at once.`;
  return { code, summary, detail: heldText(held), nextStep: "To see who is held, run: gts-edge-auth brake" };
}

function revocationProblems({ revocations }: ProblemFacts): Problem[] {
  if (revocations.length === 0) return [];
  const failure = revocations.find((each) => each.failure)?.failure ?? "The scheduled job has not got to them.";
  return [
    {
      code: "revocations_overdue",
      summary: "Some apps should have been signed out, and still work.",
      detail: `They belong to ${someOf(revocations.map(({ username }) => username))}. ${failure}`,
      nextStep: "The scheduled job keeps trying. The admin page Leaving has each cause.",
    },
  ];
}

function providerProblems(facts: ProblemFacts, provider: ProviderSettings, isJobStuck: boolean, now: number): Found[] {
  const client = probeOf(facts, probeName("client", provider));
  const failing = failingRechecks(facts, provider, now);
  const isDown = hasFailedLately(client, now);
  return [
    ...clientProblems(client, provider),
    ...disabledRechecks(provider),
    ...explainedIf(isDown, failing),
    ...explainedIf(isDown || isJobStuck || failing.length > 0, lateRechecks(facts, provider, now)),
    ...explainedIf(
      isDown || failing.length > 0,
      peopleProblems(probeOf(facts, probeName("people", provider)), provider),
    ),
  ].map((problem) => ({ ...problem, provider: provider.id }));
}

function clientProblems(probe: Probe | undefined, provider: ProviderSettings): Problem[] {
  if (!probe?.finding) return [];
  const { idpName } = provider;
  if (probe.finding.code === "client_refused") {
    const summary = `${idpName} does not accept the Worker as its client, so nobody can sign in with it.`;
    const nextStep = `If the secret has expired, make a new one at ${idpName}, and set it as ${nameOf(provider, "clientSecret")}.`;
    return [{ ...probe.finding, summary, nextStep }];
  }
  if (!isLasting(probe)) return [];
  const summary = `${idpName} is not answering, so nobody can sign in with it.`;
  return [{ ...probe.finding, summary, nextStep: `Check that ${idpName} is running. ${RUN_DOCTOR}` }];
}

function disabledRechecks({ idpName, recheckFault }: ProviderSettings): Problem[] {
  if (!recheckFault) return [];
  return [{ code: "rechecks_disabled", summary: `Nobody is re-checked at ${idpName}.`, nextStep: recheckFault }];
}

function failingRechecks(facts: ProblemFacts, provider: ProviderSettings, now: number): Problem[] {
  const unanswered = rechecksAt(facts, provider)?.unanswered;
  if (!unanswered?.since || unanswered.since > now - RECHECKS_FAILING_AFTER) return [];
  return [
    {
      code: "rechecks_failing",
      summary: `Every re-check at ${provider.idpName} is failing, so people who leave keep their apps.`,
      detail: unanswered.words ?? undefined,
      nextStep: `Check that the client at ${provider.idpName} may use refresh tokens, and read the provider's log.`,
    },
  ];
}

function lateRechecks(facts: ProblemFacts, provider: ProviderSettings, now: number): Problem[] {
  const late = now - (rechecksAt(facts, provider)?.next?.dueAt ?? now);
  if (late <= OVERDUE_AFTER) return [];
  return [
    {
      code: "rechecks_behind",
      summary: `Re-checks at ${provider.idpName} are behind.`,
      detail: `The oldest has been due for ${describeDuration(late)}.`,
      nextStep: `Set crons = ["*/5 * * * *"] in wrangler.toml, or lengthen ${nameOf(provider, "recheck")}.`,
    },
  ];
}

function peopleProblems(probe: Probe | undefined, provider: ProviderSettings): Problem[] {
  if (!provider.recheck || !probe?.finding) return [];
  const { idpName } = provider;
  if (probe.finding.code === "no_refresh_tokens") {
    const nextStep = `Sign in once yourself. If this stays, let the client at ${idpName} have refresh tokens and the offline_access scope.`;
    return [{ ...probe.finding, summary: `${idpName} has given no refresh token for anyone.`, nextStep }];
  }
  const nextStep = `Ask them to sign in again, let refresh tokens last longer at ${idpName}, or set ${nameOf(provider, "lapseAfter")}.`;
  return [{ ...probe.finding, summary: `Most people cannot be re-checked at ${idpName}.`, nextStep }];
}

function adminProblems({ roles }: ProblemFacts): Problem[] {
  if (!roles?.uncheckedAdmins?.length) return [];
  return [
    {
      code: "admin_unchecked",
      summary: "An admin cannot be re-checked, and would stay an admin after leaving.",
      detail: `That concerns ${someOf(roles.uncheckedAdmins)}.`,
      nextStep: "Ask them to sign in again. If they have left, block the user.",
    },
  ];
}

function roleChangeProblems({ roles }: ProblemFacts, now: number): Problem[] {
  const late = Object.entries(roles?.changesWaitingSince ?? {})
    .filter(([, since]) => since <= now - ROLE_CHANGE_LATE_AFTER)
    .map(([change]) => change);
  if (late.length === 0) return [];
  return [
    {
      code: "role_change_waiting",
      summary: "A change of role has waited for over a day.",
      detail: `GoToSocial has yet to ${someOf(late)}.`,
      nextStep: "Check that the role script runs. To see what the change waits for, run: gts-edge-auth roles",
    },
  ];
}

function alertProblems(detail: string | undefined): Problem[] {
  if (!detail) return [];
  const nextStep = "Check ALERT_URL, and run: gts-edge-auth doctor --test-alert";
  return [{ code: "alerts_failing", summary: "Alerts are not being delivered.", detail, nextStep }];
}

function explainedIf(isExplained: boolean, problems: Problem[]): Found[] {
  return problems.map((problem) => ({ ...problem, isExplained }));
}

function probeOf({ probes }: ProblemFacts, name: string): Probe | undefined {
  return probes.find((probe) => probe.name === name);
}

function rechecksAt(
  { rechecks }: ProblemFacts,
  provider: ProviderSettings,
): ProblemFacts["rechecks"][number] | undefined {
  return provider.recheck ? rechecks.find(({ issuer }) => issuer === provider.issuer) : undefined;
}

/** It takes two probes to show that, so one failure is never a problem. */
function isLasting({ probedAt, failingSince }: Probe): boolean {
  return failingSince !== null && probedAt - failingSince >= OUTAGE_AFTER;
}

function hasFailedLately(probe: Probe | undefined, now: number): boolean {
  return probe !== undefined && (probe.finding !== null || (probe.failedAt ?? 0) > now - CATCHING_UP);
}

export const MOST_NAMED = 5;

function someOf(names: string[]): string {
  return names.slice(0, MOST_NAMED).join(", ") + (names.length > MOST_NAMED ? " and more" : "");
}
