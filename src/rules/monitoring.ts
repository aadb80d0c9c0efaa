import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import type { Failure } from "../contract/errors.ts";
import { type Problem, type ProblemCode, problemText } from "../contract/problems.ts";
import { printable } from "../lib/text.ts";
import { DAY, MINUTE } from "../lib/time.ts";
import { type StatusFacts, statusOf } from "./leaving.ts";
import type { Found } from "./problems.ts";

// A probe is something that the scheduled job tries by itself, so that no request from outside can cause its finding.

/** Under an hour, so that an hourly trigger probes at every run. */
const PROBED_EVERY = 50 * MINUTE;

/** How many of a provider's people stand for all of them. */
export const SAMPLE_SIZE = 200;

/** The time that people get to sign in again after re-checks are switched on. */
const TIME_TO_SIGN_IN = 7 * DAY;

/** With `instance-stats-mode: baffle`, GoToSocial reports a random number of users, of up to a million. */
const MOST_USERS_BELIEVED = 10_000;

export interface Finding {
  code: ProblemCode;
  detail: string;
}

/** A row of `probes`. `store/schema.ts` explains each field. */
export interface Probe {
  name: string;
  probedAt: number;
  finding: Finding | null;
  failingSince: number | null;
  failedAt: number | null;
}

export function probeName(kind: "gotosocial" | "alerts" | "client" | "people", provider?: { id: string }): string {
  return provider ? `${kind} ${provider.id}` : kind;
}

/** A probe that has found something is repeated at every run, so that a fix shows soon. */
export function isProbeDue(last: Probe | undefined, now: number): boolean {
  return !last || last.finding !== null || last.probedAt <= now - PROBED_EVERY;
}

export function probeAfter(name: string, last: Probe | undefined, finding: Finding | undefined, now: number): Probe {
  if (!finding) return { name, probedAt: now, finding: null, failingSince: null, failedAt: last?.failedAt ?? null };
  return { name, probedAt: now, finding, failingSince: last?.failingSince ?? now, failedAt: now };
}

export function findingFrom(code: ProblemCode, { message, quote }: Failure): Finding {
  return { code, detail: quote ? `${message} It said: "${quote.slice(0, 200)}"` : message };
}

/** The probe redeems a made-up code. A sound client gets a refusal of that code alone, which is no finding. */
export function judgeClient(failure: Failure): Finding | undefined {
  if (failure.code === "misconfigured") return findingFrom("client_refused", failure);
  return failure.code === "provider_unavailable" ? findingFrom("provider_unreachable", failure) : undefined;
}

/**
 * Anyone may be able to sign up at GoToSocial, so a gap that opens later is no finding. One that D1 has had from its
 * first probe stays one, though people have begun to sign in.
 */
export function judgeUsers(inGoToSocial: number, inD1: number, last: Probe | undefined): Finding | undefined {
  const isWatched = !last || last.finding?.code === "users_missing";
  const lacksMost = isWatched && inGoToSocial <= MOST_USERS_BELIEVED && 2 * inD1 < inGoToSocial;
  if (!lacksMost && (inD1 > 0 || inGoToSocial === 0)) return undefined;
  return { code: "users_missing", detail: `GoToSocial counts ${inGoToSocial}, and D1 knows ${inD1}.` };
}

/** Whether re-checks reach a provider's people. */
export function judgePeople(sample: StatusFacts[], provider: ProviderSettings, now: number): Finding | undefined {
  const people = sample
    .map((facts) => ({ ...facts, status: statusOf(facts, [provider], now) }))
    .filter(({ status }) => status.result !== "denied");
  // A token that has expired or been refused shows that the provider does give them.
  const neverHadToken = people.every(({ hasToken, excuse }) => !hasToken && !excuse);
  if (neverHadToken && people.some(({ lastSignInAt }) => lastSignInAt)) {
    return { code: "no_refresh_tokens", detail: `${nameOf(provider, "recheck")} is set, but nobody is re-checked.` };
  }

  const unchecked = people.filter(({ status, unknownSince, scheduleSince }) => {
    if (status.result !== "unknown" || provider.lapseAfter) return false;
    if (status.reason === "no_answer") return (unknownSince ?? now) <= now - DAY;
    return status.reason !== "no_token" || (scheduleSince ?? now) <= now - TIME_TO_SIGN_IN;
  }).length;
  if (unchecked < 3 || 2 * unchecked <= people.length) return undefined;
  return { code: "many_unchecked", detail: `That is ${unchecked} of the ${people.length} who were looked at.` };
}

/** A row of `alerts`. `store/schema.ts` explains each field. */
export interface Alert {
  key: string;
  summary: string;
  sentAt: number | null;
  leasedUntil: number | null;
}

export interface Message extends Pick<Alert, "key" | "summary"> {
  kind: "started" | "lasting" | "ended";
  text: string;
}

/** The messages that are due, the gravest first, and the alerts whose problem has ended before anyone heard of it. */
export function decideAlerts(found: Found[], alerts: Alert[], now: number): { messages: Message[]; untold: string[] } {
  const isFree = (alert?: Alert): boolean => (alert?.leasedUntil ?? 0) <= now;
  // That alerts fail cannot be told by an alert.
  const current = found.filter(({ code, isExplained }) => !isExplained && code !== "alerts_failing");
  const told = current.flatMap((problem): Message[] => {
    const key = keyOf(problem);
    const alert = alerts.find((each) => each.key === key);
    if (!isFree(alert) || (alert?.sentAt ?? 0) > now - DAY) return [];
    const [kind, label] = alert?.sentAt ? (["lasting", "Still a problem"] as const) : (["started", "Problem"] as const);
    return [{ key, kind, summary: problem.summary, text: `${label} (${problem.code}): ${problemText(problem)}` }];
  });

  const over = alerts.filter((alert) => isFree(alert) && !found.some((problem) => keyOf(problem) === alert.key));
  const ended = over
    .filter(({ sentAt }) => sentAt)
    .map(({ key, summary }): Message => {
      const [code] = key.split(" ");
      return { key, kind: "ended", summary, text: `Resolved (${code}). This is no longer so: ${summary}` };
    });
  return { messages: [...told, ...ended], untold: over.filter(({ sentAt }) => !sentAt).map(({ key }) => key) };
}

function keyOf({ code, provider }: Problem): string {
  return provider ? `${code} ${provider}` : code;
}

/** Look-alikes of the characters with which chats mention people (`@room`, `<!channel>`) or label a link. */
const INERT: Record<string, string> = { "@": "＠", "<": "‹", ">": "›", "](": "] (" };

/** Text from a provider stays text: it can mention nobody, and cannot start a line. */
export function forChat(text: string): string {
  return printable(text).replace(/[@<>]|\]\(/g, (found) => INERT[found] ?? found);
}
