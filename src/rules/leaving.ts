import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Coverage, Excuse, FAILINGS } from "../contract/vocabulary.ts";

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
