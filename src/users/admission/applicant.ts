import * as v from "valibot";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { ROLES } from "../../db/vocabulary.ts";
import { foldCase, foldEmail } from "../../email.ts";
import type { Profile } from "../../provider/profile.ts";

/** A profile as the provider's settings judge it. It is small enough to wait in a cookie. */
export const Applicant = v.object({
  subject: v.string(),
  role: v.picklist(ROLES),
  groupsSeen: v.boolean(),
  groupsFault: v.optional(v.string()),
  displayName: v.optional(v.string()),
  outsider: v.optional(v.picklist(["group_not_allowed", "domain_not_allowed"])),
  /** A trusted address may make an account, and open one unless `doubted`. Only a proven one may join two identities. */
  email: v.optional(
    v.object({ address: v.string(), trusted: v.boolean(), proven: v.boolean(), doubted: v.optional(v.boolean()) }),
  ),
});

export type Applicant = v.InferOutput<typeof Applicant>;

/** Someone whom a provider has just vouched for. */
export interface Arrival {
  /** Unique to the attempt. Another request's batch with the same one fails whole. */
  attemptKey: string;
  requestId: string;
  provider: ProviderSettings;
  applicant: Applicant;
  /** Its refresh token, while re-checks are on. */
  refresh?: { sealed: string; expiresAt?: number };
  /** Its session at the provider. */
  sid?: string;
}

export function assess(profile: Profile, provider: ProviderSettings): Applicant {
  const groups = new Set(profile.groups?.map(foldGroup));
  const isInAny = (names: string[]): boolean => names.some((name) => groups.has(foldGroup(name)));
  const inGroup = provider.allowedGroups.length === 0 || isInAny(provider.allowedGroups);
  const inDomain = !profile.email || isInAllowedDomain(profile.email.address, provider);
  return {
    subject: profile.subject,
    role: isInAny(provider.adminGroups) ? "admin" : "user",
    groupsSeen: profile.groups !== undefined,
    groupsFault: profile.groupsFault,
    displayName: profile.displayName,
    outsider: !inGroup ? "group_not_allowed" : !inDomain ? "domain_not_allowed" : undefined,
    email: profile.email && judgeEmail(profile.email, provider),
  };
}

function judgeEmail(
  { address, verified, flagWithheld }: NonNullable<Profile["email"]>,
  { trustEmail }: ProviderSettings,
): Applicant["email"] {
  const proven = verified === true || trustEmail === "always";
  return {
    address,
    proven,
    trusted: proven || (verified === undefined && trustEmail === "auto"),
    doubted: flagWithheld && !proven,
  };
}

function isInAllowedDomain(address: string, { allowedEmailDomains }: ProviderSettings): boolean {
  return (
    allowedEmailDomains.length === 0 || allowedEmailDomains.some((domain) => foldEmail(address).endsWith(`@${domain}`))
  );
}

/** Keycloak writes a top-level group as `/admins`. */
function foldGroup(group: string): string {
  return foldCase(group.replace(/^\//, ""));
}

/** The settings that decide a role, so that one decided under others can be told. */
export function roleBasisOf({ groupsClaim, adminGroups }: ProviderSettings): string {
  return JSON.stringify([groupsClaim, adminGroups.map(foldGroup).sort()]);
}
