import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Cause, Coverage, Excuse, FAILINGS } from "../contract/vocabulary.ts";
import { HOUR, SECOND } from "../lib/time.ts";
import { type Held, isReleased, mustHold, type SafetyStop } from "./safety-stop.ts";

// Who has left. `rules/recheck.ts` decides what one re-check has found.

export type Denial = (typeof FAILINGS)[number];

/** The settings by which a provider's people are checked. */
export type Checking = Pick<ProviderSettings, "issuer" | "recheck" | "lapseAfter">;

/** What is stored of one identity. `store/schema.ts` explains each field. */
export interface StatusFacts {
  issuer: string;
  lastSignInAt: number | null;
  hasToken: boolean;
  confirmedAt: number | null;
  denial: Denial | null;
  excuse: Excuse | null;
  problem: string | null;
  unknownSince: number | null;
  /** The provider's `scheduleOf` as the scheduled job last saw it, and since when it has been so. */
  schedule: string | null;
  scheduleSince: number | null;
}

export type Status =
  | { result: "confirmed" }
  | { result: "denied"; reason: Denial }
  | {
      result: "unknown";
      /** With `no_answer` the provider will be asked again. With any other reason, only a sign-in helps. */
      reason: "no_answer" | "off" | "no_token" | Excuse;
      /** A later re-check or a lapse would still show that the person has left. */
      isChecked: boolean;
      /** Since when the provider has refused the token, for a reason other than expiry. */
      refusedSince?: number;
    };

/** Tells when a provider's settings have changed. */
export function scheduleOf({ recheck, lapseAfter }: Checking): string {
  return `${recheck ?? ""}/${lapseAfter ?? ""}`;
}

/** When the provider last confirmed the person, by a sign-in or a re-check. 0 is never. */
export function lastConfirmed(facts: Pick<StatusFacts, "lastSignInAt" | "confirmedAt">): number {
  return Math.max(facts.lastSignInAt ?? 0, facts.confirmedAt ?? 0);
}

/** What is known of one identity at its provider, under today's settings. */
export function statusOf(facts: StatusFacts, providers: readonly Checking[], now: number): Status {
  const provider = providers.find(({ issuer }) => issuer === facts.issuer);
  if (provider?.recheck && facts.denial) return { result: "denied", reason: facts.denial };
  if (provider && hasLapsed(facts, provider, now)) return { result: "denied", reason: "lapsed" };

  const isChecked = Boolean(provider?.lapseAfter);
  if (!provider?.recheck) return isChecked ? { result: "confirmed" } : { result: "unknown", reason: "off", isChecked };
  if (facts.hasToken) {
    return facts.problem ? { result: "unknown", reason: "no_answer", isChecked: true } : { result: "confirmed" };
  }
  const reason = facts.excuse ?? "no_token";
  const wasRefused = reason === "signed_out" || reason === "cut_off";
  const refusedSince = wasRefused ? (facts.unknownSince ?? lastConfirmed(facts)) : undefined;
  return { result: "unknown", reason, isChecked, refusedSince };
}

/** Until the scheduled job has seen a setting, its time has not begun to run. */
function hasLapsed(facts: StatusFacts, provider: Checking, now: number): boolean {
  if (!provider.lapseAfter || facts.schedule !== scheduleOf(provider)) return false;
  return Math.max(lastConfirmed(facts), facts.scheduleSince ?? now) <= now - provider.lapseAfter;
}

/** The identity keeps its user's apps signed in, whatever their other identities say. */
export function isInGoodStanding(status: Status): boolean {
  return status.result === "confirmed" || (status.result === "unknown" && status.isChecked);
}

/** Why a user has left, if they have: an identity is denied, and so is every other one that is checked. */
export function whyLeft(statuses: Status[]): Denial | undefined {
  if (statuses.some(isInGoodStanding)) return undefined;
  return statuses.flatMap((status) => (status.result === "denied" ? status.reason : [])).sort()[0];
}

/** A status in the one word that the released API has for it. */
export function coverageOf(status: Status): Coverage {
  if (status.result === "confirmed") return "vouched";
  if (status.result === "denied") return status.reason;
  return status.isChecked || status.reason === "no_answer" ? "vouched" : status.reason;
}

/** A user for whom a denial or a lapse has been noticed, and has not yet taken effect. */
export interface Departure {
  userId: string;
  noticedAt: number;
  isBlocked: boolean;
  identities: { subject: string; deniedAt: number | null; facts: StatusFacts }[];
}

/** How far a provider's re-checks have come. */
export interface Progress {
  issuer: string;
  /** Someone who was made due by a denial has no result yet. */
  awaitsOthers: boolean;
  /** Someone who was made due, by a denial or by a changed allow-list, has no result yet. */
  awaitsAnyone: boolean;
  /** When a run last left someone waiting. A denial from before then may be out of date. */
  passedOverAt: number | null;
}

export interface SignOutFacts<Waiting extends Departure = Departure> {
  waiting: Waiting[];
  progress: Progress[];
  stop: SafetyStop;
  /** Those who were signed out within the stop's window, and whom no admin had let through. */
  recent: number;
  /** Users in good standing. Beyond 50, their number makes no difference. */
  inGoodStanding: number;
}

export type SignOutDecision =
  /** They have not left after all. */
  | { action: "drop" }
  | { action: "sign_out"; cause: Denial }
  | { action: "hold" }
  | { action: "wait"; askAgain: Departure["identities"] };

/** A blocked user has been dealt with by an admin, who may have chosen to leave their apps alone. */
export function whyUserLeft(
  { isBlocked, identities }: Pick<Departure, "isBlocked" | "identities">,
  providers: readonly Checking[],
  now: number,
): Denial | undefined {
  return isBlocked ? undefined : whyLeft(identities.map(({ facts }) => statusOf(facts, providers, now)));
}

export function countInGoodStanding(
  identities: { userId: string; facts: StatusFacts }[],
  providers: readonly Checking[],
  now: number,
): number {
  const good = identities.filter(({ facts }) => isInGoodStanding(statusOf(facts, providers, now)));
  return new Set(good.map(({ userId }) => userId)).size;
}

/** What becomes of each user who is waiting. The safety stop is on if it holds anyone. */
export function decideSignOuts<Waiting extends Departure>(
  { waiting, progress, stop, recent, inGoodStanding }: SignOutFacts<Waiting>,
  providers: readonly Checking[],
  now: number,
): (SignOutDecision & { departure: Waiting })[] {
  const judged = waiting.map((departure) => ({
    departure,
    cause: whyUserLeft(departure, providers, now),
    isLetThrough: isReleased(stop, departure.noticedAt),
  }));
  const due = judged.filter(({ cause, isLetThrough }) => cause && !isLetThrough).length;
  const isHeld = mustHold({ due, recent, among: inGoodStanding + due + recent });

  return judged.map(({ departure, cause, isLetThrough }) => {
    if (!cause) return { departure, action: "drop" };
    if (isLetThrough) return { departure, action: "sign_out", cause };
    if (isHeld) return { departure, action: "hold" };
    return { departure, ...(waitFor(departure, progress, providers) ?? { action: "sign_out", cause }) };
  });
}

/** A denial takes effect once the others have been asked, and only if the provider has given it since the last run. */
function waitFor(
  { identities }: Departure,
  progress: Progress[],
  providers: readonly Checking[],
): SignOutDecision | undefined {
  const denials = identities.flatMap((identity) => {
    const { issuer, denial } = identity.facts;
    const isRechecked = providers.some((each) => each.issuer === issuer && each.recheck);
    const at = progress.find((each) => each.issuer === issuer);
    if (!denial || !isRechecked || !at) return [];
    const isOld = identity.facts.hasToken && (identity.deniedAt ?? 0) < (at.passedOverAt ?? 0);
    return { identity, isOld, mustWait: denial === "refused" ? at.awaitsOthers : at.awaitsAnyone };
  });
  if (denials.some(({ mustWait }) => mustWait)) return { action: "wait", askAgain: [] };

  const old = denials.flatMap(({ identity, isOld }) => (isOld ? identity : []));
  // Someone whose last re-check told nothing is asked again soon anyway, and must not keep the head of the queue.
  return old.length > 0 ? { action: "wait", askAgain: old.filter(({ facts }) => !facts.unknownSince) } : undefined;
}

/** What the scheduled job has stored of a provider's settings. */
export interface Watch {
  issuer: string;
  schedule: string;
  allowLists: string | null;
  since: number;
  scannedAt: number | null;
}

/** Tells when an allow-list, or the claim that it reads, has changed. Null when there is none. */
export function allowListsOf(provider: ProviderSettings): string | null {
  const { allowedGroups, groupsClaim, allowedEmailDomains, emailClaim } = provider;
  const groups = allowedGroups.length > 0 && [groupsClaim, allowedGroups.toSorted()];
  const domains = allowedEmailDomains.length > 0 && [emailClaim, allowedEmailDomains.toSorted()];
  return groups || domains ? JSON.stringify([groups, domains]) : null;
}

export function hasRechecks({ schedule }: Watch): boolean {
  return !schedule.startsWith("/");
}

/** Only a look at everyone finds a lapse. A large instance looks seldom, or that would spend D1's daily reads. */
export function isScanDue(watch: Watch, { lapseAfter }: Checking, identities: number, now: number): boolean {
  const every = Math.max(Math.min(HOUR, (lapseAfter ?? Infinity) / 4), (identities - 100) * SECOND);
  return (watch.scannedAt ?? 0) <= now - every;
}

/** An identity as admins are shown it. */
export interface IdentityStatus {
  userId: string;
  username: string | null;
  issuer: string;
  subject: string;
  status: Status;
  /** Its user is waiting to be signed out. */
  isWaiting: boolean;
  /** It has a refresh token that is in use. */
  isRechecked: boolean;
  /** The provider's own words, unless the last re-check confirmed the person. */
  problem: string | null;
  // The released API's names for the status, and for when the person was last confirmed.
  coverage: Coverage;
  vouchedAt: number | null;
}

/** What a user's page and `users show` add to what D1 holds of the user. */
export interface Access {
  identities: IdentityStatus[];
  apps?: { name: string; createdAt: number; lastUsedAt: number | null }[];
  /** Why the apps could not be listed. */
  failure?: string;
}

/** Who needs an admin's attention. Each list has a bound. */
export interface LeavingReport {
  held: Held[];
  /** The denied identities of the users who are waiting to be signed out, and how many such users there are. */
  waiting: IdentityStatus[];
  waitingCount: number;
  /** The last re-check told nothing, and the provider will be asked again. */
  unanswered: IdentityStatus[];
  /** Revocations that no run has finished. */
  owed: { username: string; cause: Cause; owedAt: number; failure: string | null }[];
  /** Users whose accounts GoToSocial has deleted. */
  deleted: string[];
  /** Since when the longest overdue re-check has been due. */
  overdueSince?: number;
}
