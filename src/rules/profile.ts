import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Profile } from "../contract/profile.ts";
import { ROLES } from "../contract/vocabulary.ts";
import { foldCase, foldEmail, jsonBytes } from "../lib/text.ts";
import { MINUTE } from "../lib/time.ts";

/** How long claims may wait on a form and still make an admin. */
const ADMIN_CLAIMS_LAST = 2 * MINUTE;

const MOST_NAMES = 50;

// In bytes, since the lists go into cookies.
const ROOM_FOR_GROUPS = 700;
const ROOM_FOR_CLAIMS = 400;

/** A profile as its provider's settings judge it. It is small enough to wait in a cookie. */
export const CheckedProfile = v.object({
  subject: v.string(),
  role: v.picklist(ROLES),
  roleBasis: v.optional(v.string()),
  groupsSeen: v.boolean(),
  groupsFault: v.optional(v.string()),
  /** What the provider sent, as short lists for people to read: a mistyped group or claim name shows beside them. */
  summary: v.optional(v.object({ groups: v.string(), claims: v.string() })),
  displayName: v.optional(v.string()),
  failedAllowList: v.optional(v.picklist(["group_not_allowed", "domain_not_allowed"])),
  /** A trusted address may make an account, and open one unless `doubted`. Only a proven one may join two identities. */
  email: v.optional(
    v.object({ address: v.string(), trusted: v.boolean(), proven: v.boolean(), doubted: v.optional(v.boolean()) }),
  ),
});

export type CheckedProfile = v.InferOutput<typeof CheckedProfile>;

export function checkProfile(profile: Profile, provider: ProviderSettings): CheckedProfile {
  const groups = new Set(profile.groups?.map(foldGroup));
  const isInAny = (names: string[]): boolean => names.some((name) => groups.has(foldGroup(name)));
  const inGroup = provider.allowedGroups.length === 0 || isInAny(provider.allowedGroups);
  const inDomain = !profile.email || isInAllowedDomain(profile.email.address, provider);
  const email = profile.email && checkEmail(profile.email, provider);
  const hasAdminEmail = email?.proven && provider.adminEmails.includes(foldEmail(email.address));
  return {
    subject: profile.subject,
    role: hasAdminEmail || isInAny(provider.adminGroups) ? "admin" : "user",
    roleBasis: roleBasisOf(provider),
    groupsSeen: profile.groups !== undefined,
    groupsFault: profile.groupsFault,
    summary: summarise(profile),
    displayName: profile.displayName,
    failedAllowList: !inGroup ? "group_not_allowed" : !inDomain ? "domain_not_allowed" : undefined,
    email,
  };
}

/** The person may have lost their admin group while a form was open. */
export function isTooOldForAdmin(profile: CheckedProfile, age: number): boolean {
  return profile.role === "admin" && age > ADMIN_CLAIMS_LAST;
}

/** Says nothing of a role, for or against. The person's next sign-in will tell. */
export function withoutRole(profile: CheckedProfile): CheckedProfile {
  return { ...profile, role: "user", roleBasis: undefined, groupsSeen: false };
}

/**
 * The allow-list that keeps this person out, if one does.
 * @param storedEmail The address of the user whose identity this is, if there is one.
 */
export function failedAllowList(
  profile: CheckedProfile,
  provider: Pick<ProviderSettings, "allowedEmailDomains">,
  storedEmail?: string,
): CheckedProfile["failedAllowList"] {
  if (profile.failedAllowList) return profile.failedAllowList;
  // Anyone can claim an address in the right domain, so without a trusted one the stored one is checked.
  if (storedEmail && !profile.email?.trusted && !isInAllowedDomain(storedEmail, provider)) return "domain_not_allowed";
  return undefined;
}

/** Tells a role that was decided under other settings. A hash (FNV-1a), since they may name people. */
export function roleBasisOf({
  groupsClaim,
  adminGroups,
  adminEmails,
  emailClaim,
  trustEmail,
}: ProviderSettings): string {
  const byGroup = adminGroups.length > 0 && [groupsClaim, adminGroups.map(foldGroup).sort()];
  const byEmail = adminEmails.length > 0 && [emailClaim, adminEmails.toSorted(), trustEmail === "always"];
  const bytes = new TextEncoder().encode(JSON.stringify([byGroup, byEmail]));
  return `#${bytes.reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5) >>> 0}`;
}

/** What the provider sent, in words, for a refusal's event. */
export function describeClaims({ summary, groupsFault }: CheckedProfile): string | null {
  return summary ? `${groupsFault ?? `Groups: ${summary.groups}.`} Claims: ${summary.claims}.` : null;
}

function checkEmail(
  { address, verified, flagWithheld }: NonNullable<Profile["email"]>,
  { trustEmail }: ProviderSettings,
): CheckedProfile["email"] {
  const proven = verified === true || trustEmail === "always";
  const trusted = proven || (verified === undefined && trustEmail === "auto");
  return { address, proven, trusted, doubted: flagWithheld && !proven };
}

function isInAllowedDomain(
  address: string,
  { allowedEmailDomains }: Pick<ProviderSettings, "allowedEmailDomains">,
): boolean {
  const folded = foldEmail(address);
  return allowedEmailDomains.length === 0 || allowedEmailDomains.includes(folded.slice(folded.indexOf("@") + 1));
}

/** Keycloak writes a top-level group as `/admins`. */
function foldGroup(group: string): string {
  return foldCase(group.replace(/^\//, ""));
}

function summarise({ groups, groupsFault, claimNames }: Profile): CheckedProfile["summary"] {
  const quoted = groups?.map((group) => `“${group}”`);
  return {
    groups: quoted ? shortList(quoted, ROOM_FOR_GROUPS) : groupsFault ? "unreadable" : "no such claim",
    claims: shortList(claimNames, ROOM_FOR_CLAIMS),
  };
}

function shortList(names: string[], room: number): string {
  const kept: string[] = [];
  let left = room;
  for (const name of names.slice(0, MOST_NAMES)) {
    const size = jsonBytes(name);
    if (size > left) continue;
    kept.push(name);
    left -= size;
  }
  const more = names.length - kept.length;
  return [...kept, ...(more ? [`${more} not listed`] : [])].join(", ") || "none";
}
