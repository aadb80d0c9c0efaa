import * as v from "valibot";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import type { Profile } from "../../contract/profile.ts";
import { ROLES } from "../../contract/vocabulary.ts";
import { foldCase, foldEmail } from "../../lib/text.ts";
import { Arrived, arrivedWith } from "./arrived.ts";

/** A profile as the provider's settings judge it. It is small enough to wait in a cookie. */
export const Applicant = v.object({
  subject: v.string(),
  role: v.picklist(ROLES),
  roleBasis: v.optional(v.string()),
  groupsSeen: v.boolean(),
  groupsFault: v.optional(v.string()),
  arrived: v.optional(Arrived),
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
  const email = profile.email && judgeEmail(profile.email, provider);
  const hasAdminEmail = email?.proven && provider.adminEmails.includes(foldEmail(email.address));
  return {
    subject: profile.subject,
    role: hasAdminEmail || isInAny(provider.adminGroups) ? "admin" : "user",
    roleBasis: roleBasisOf(provider),
    groupsSeen: profile.groups !== undefined,
    groupsFault: profile.groupsFault,
    arrived: arrivedWith(profile),
    displayName: profile.displayName,
    outsider: !inGroup ? "group_not_allowed" : !inDomain ? "domain_not_allowed" : undefined,
    email,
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
