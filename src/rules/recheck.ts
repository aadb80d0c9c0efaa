import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import type { FreshClaims, Profile, RefreshReply } from "../contract/profile.ts";
import type { Excuse, Role } from "../contract/vocabulary.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import type { Denial } from "./leaving.ts";
import { type CheckedProfile, checkProfile, describeClaims, failedAllowList } from "./profile.ts";

// What one re-check has found. Providers do not agree on how to say that a person is gone, so a reply that could be
// about this person or about everyone is compared with someone else's.

/** So many errors, each for this person alone and in consecutive runs, are a denial. */
const ERRORS_TO_DENY = 3;

/** A denial makes so many others due, so that a mass failure shows before anyone is signed out. */
export const OTHERS_ASKED = 10;

/** After so many doubtful replies in a row, asking one more person early would tell nothing new. */
const MOST_COMPARED = 3;

/** Someone who stays unknown for this long, while the provider answers about others, no longer delays a sign-out. */
const STUCK_AFTER = 6 * HOUR;

const MOST_WORDS = 400;

/** Why a sign-out waits for this person's next result. */
export type AwaitedFor = "denial" | "allow_lists";

/** What a re-check reads and writes of its identity. `store/schema.ts` explains each field. */
export interface CheckState {
  dueAt: number | null;
  confirmedAt: number | null;
  denial: Denial | null;
  deniedAt: number | null;
  unknownSince: number | null;
  excuse: Excuse | null;
  errors: number | null;
  problem: string | null;
  grouplessSince: number | null;
  awaitedFor: AwaitedFor | null;
}

export interface RecheckFacts {
  check: CheckState;
  tokenExpiresAt: number | null;
  /** The identity's role so far, and its user's email address. */
  role: Role;
  email: string;
  isAdminInGoToSocial: boolean;
  /** The user is waiting to be signed out. */
  isWaiting: boolean;
  /** When the provider last confirmed or denied anyone. */
  answeredAt: number | null;
  /** When anyone's userinfo last carried claims. */
  userinfoSeenAt: number | null;
}

/** What a reply lacks that another person's reply may have. */
export type Doubt = "error" | "userinfo" | "groups";

export type Finding =
  /** Without `followsRole`, the groups that decide the role are missing, and the role stays. */
  | { result: "confirmed"; profile: CheckedProfile; followsRole: boolean }
  | { result: "denied"; denial: Denial; words: string; errors?: number }
  | {
      result: "unknown";
      words: string;
      /** The token is dead, for this reason. Only a sign-in gives another. */
      endedBy?: Excuse;
      errors?: number;
      mayBeSpent?: boolean;
    };

/** The doubt that someone else's reply, later in the same run, has to settle. */
export function doubtIn(reply: RefreshReply, facts: RecheckFacts, provider: ProviderSettings): Doubt | undefined {
  if (reply.kind !== "claims") return reply.kind === "error" ? "error" : undefined;
  const { profile, userinfo } = reply;
  // An ID token may only repeat old claims, so it cannot stand in for userinfo where that usually has some.
  if (userinfo === "empty" && (facts.userinfoSeenAt || isBlank(profile))) return "userinfo";
  if (isBlank(profile)) return "error";
  return !profile.groups && !profile.groupsFault && groupsMatter(facts, provider) ? "groups" : undefined;
}

/** Whether the reply that has confirmed someone else shows that a doubt is about one person alone. */
export function settles(other: FreshClaims, doubt: Doubt): boolean {
  if (doubt === "userinfo") return other.userinfo === "person";
  return doubt === "error" || other.profile.groups !== undefined;
}

/** Whether to ask someone else before their time, after a reply that has left so many doubts unsettled. */
export function needsComparison(doubts: number): boolean {
  return doubts <= MOST_COMPARED;
}

/** @param isAlone Someone else's reply has settled the doubt, if there is one. */
export function judge(
  reply: RefreshReply,
  facts: RecheckFacts,
  provider: ProviderSettings,
  { isAlone, now }: { isAlone: boolean; now: number },
): Finding {
  const doubt = doubtIn(reply, facts, provider);
  if (reply.kind === "claims" && (!doubt || doubt === "groups")) {
    // Many providers leave an empty list out.
    return judgeClaims(doubt && isAlone ? { ...reply.profile, groups: [] } : reply.profile, facts, provider);
  }
  const { words, mayBeSpent } =
    reply.kind === "claims" ? { words: noClaims(reply, provider), mayBeSpent: false } : reply;
  const errors = doubt && isAlone ? (facts.check.errors ?? 0) + 1 : 0;
  if (reply.kind !== "refusal" && errors < ERRORS_TO_DENY) return { result: "unknown", words, errors, mayBeSpent };

  const endedBy = excuseFor(words, mayBeSpent, facts, now);
  return endedBy ? { result: "unknown", words, endedBy } : { result: "denied", denial: "refused", words, errors };
}

function judgeClaims(claims: Profile, facts: RecheckFacts, provider: ProviderSettings): Finding {
  if (!claims.groups && provider.allowedGroups.length > 0) {
    const missing = `${provider.idpName} sent no groups claim. Check ${nameOf(provider, "groupsClaim")}.`;
    return { result: "unknown", words: claims.groupsFault ?? missing };
  }
  const profile = checkProfile(claims, provider);
  const denial = failedAllowList(profile, provider, facts.email);
  if (denial) return { result: "denied", denial, words: describeClaims(profile) ?? "" };
  const followsRole = profile.groupsSeen || profile.role === "admin" || !groupsMatter(facts, provider);
  return { result: "confirmed", profile, followsRole };
}

/** Why the token may be dead though the person has not left. */
function excuseFor(words: string, mayBeSpent = false, facts: RecheckFacts, now: number): Excuse | undefined {
  if (saysExpired(words)) return "expired";
  // What has happened since cannot explain a refusal that had begun before.
  if (facts.check.denial === "refused") return undefined;
  if ((facts.tokenExpiresAt ?? Infinity) <= now) return "expired";
  return facts.check.excuse ?? (mayBeSpent ? "cut_off" : undefined);
}

/** RFC 6749's own sentence, "invalid, expired, revoked", is given for every refusal, so a list says nothing. */
export function saysExpired(words: string): boolean {
  const lists = /(invalid|revoked)(,| or|, or) expired|expired(,| or|, or) (invalid|revoked)/gi;
  return /expired/i.test(words.replace(lists, ""));
}

function isBlank({ email, names, groups }: Profile): boolean {
  return !email && names.length === 0 && !groups;
}

/** They matter for an admin until GoToSocial has demoted them, since a missing claim holds a demotion. */
function groupsMatter(facts: RecheckFacts, { allowedGroups, adminGroups }: ProviderSettings): boolean {
  const isAdmin = facts.role === "admin" || facts.isAdminInGoToSocial;
  return allowedGroups.length > 0 || (isAdmin && adminGroups.length > 0);
}

function noClaims({ profile }: FreshClaims, provider: ProviderSettings): string {
  if (isBlank(profile)) return `${provider.idpName} sent no claims about this person.`;
  const advice = `If that is so for everyone, set ${nameOf(provider, "userinfo")} to false.`;
  return `${provider.idpName} sent empty userinfo for this person. ${advice}`;
}

/** What a finding changes of the identity's state. A `dueAt` of null means that its token is dropped. */
export function changesFor(finding: Finding, facts: RecheckFacts, every: number, now: number): Partial<CheckState> {
  const { check } = facts;
  const answered = { unknownSince: null, errors: null, awaitedFor: null };
  if (finding.result === "confirmed") {
    const grouplessSince = finding.followsRole ? null : (check.grouplessSince ?? now);
    // A little early, or the run that comes one interval after this one would just miss it.
    const dueAt = now + every - Math.min(MINUTE, Math.floor(every / 60));
    return { ...answered, dueAt, confirmedAt: now, denial: null, problem: null, grouplessSince };
  }
  const noted = { problem: finding.words.slice(0, MOST_WORDS), errors: finding.errors || null };
  if (finding.result === "denied") {
    // Asked again soon, so that a safety stop goes off soon after its cause is fixed.
    return { ...answered, ...noted, dueAt: now + Math.min(every, HOUR), denial: finding.denial, deniedAt: now };
  }
  if (finding.endedBy) {
    // A denial that can no longer be repeated must not take effect. But nobody escapes one by signing out.
    const denial = facts.isWaiting && finding.endedBy !== "signed_out" ? null : check.denial;
    return { ...answered, ...noted, dueAt: null, excuse: finding.endedBy, unknownSince: now, denial };
  }

  const unknownSince = check.unknownSince ?? now;
  const isStuck = (facts.answeredAt ?? 0) - unknownSince >= STUCK_AFTER;
  return {
    ...noted,
    unknownSince,
    // An error that has counted keeps its place at the head of the queue, for the next run.
    dueAt: finding.errors ? Math.min(check.dueAt ?? now, now) : now + Math.min(every, 30 * MINUTE),
    ...(finding.mayBeSpent && !check.excuse && { excuse: "cut_off" }),
    ...(isStuck && { awaitedFor: null }),
  };
}

/**
 * When to make the first re-check after a sign-in. People who sign in together are spread out, or the last of them
 * would be asked long after their time.
 * @param random From 0 to 1.
 */
export function firstRecheckAt(now: number, every: number, random: number): number {
  return now + Math.round(every * (1 - random / 2));
}
