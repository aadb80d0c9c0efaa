import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Role } from "../contract/vocabulary.ts";
import { DAY } from "../lib/time.ts";
import { type Status, type StatusFacts, statusOf, whyLeft } from "./leaving.ts";
import { roleBasisOf } from "./profile.ts";
import { isSameIdentity, type User } from "./users.ts";

// Who is an admin: a user who is not blocked, and has an identity whose evidence is `admin`.
// `rules/role-changes.ts` decides what must change in GoToSocial to match.

/** How long an admin stays one after the provider has refused their token, when that need not mean that they left. */
const REFUSED_ADMIN_KEPT_FOR = 7 * DAY;

export interface IdentityRoleFacts {
  subject: string;
  role: Role;
  roleBasis: string | null;
  groupsSeen: boolean;
  grouplessSince: number | null;
  heardAt: number | null;
  status: StatusFacts;
}

export interface UserRoleFacts {
  identities: IdentityRoleFacts[];
  /** The scheduled job has signed their apps out, because they have left. */
  isSignedOut: boolean;
}

/** What a provider's last claims for an identity show, under today's settings. The strongest comes first. */
const EVIDENCE = [
  "admin",
  // An admin under earlier settings.
  "was_admin",
  // Not an admin under earlier settings.
  "outdated",
  "no_groups",
  "left",
  // An admin whose token the provider has refused for a week.
  "unchecked",
  "user",
  "no_provider",
] as const;
export type Evidence = (typeof EVIDENCE)[number];

export interface Assessment {
  /** The strongest of their identities' evidence, so one doubt is enough to hold a demotion. */
  evidence?: Evidence;
  /** The identities that make them an admin. */
  adminIdentities: IdentityRoleFacts[];
  /** They have left, but their sign-out waits for other people's re-checks or for the safety stop. */
  isSignOutPending: boolean;
  /** They are an admin, and no re-check would show it if they had left. */
  cannotBeChecked: boolean;
}

export function assess(user: UserRoleFacts, providers: readonly ProviderSettings[], now: number): Assessment {
  const checked = user.identities.map((identity) => ({ identity, status: statusOf(identity.status, providers, now) }));
  // A mistyped allow-list denies the admins too, and they are the ones who must deal with the safety stop.
  const isSignOutPending = !user.isSignedOut && whyLeft(checked.map(({ status }) => status)) !== undefined;
  const found = checked.map(({ identity, status }) => ({
    identity,
    status,
    evidence: lossIn(identity, status, isSignOutPending, now) ?? evidenceInClaims(identity, providers),
  }));
  const admins = found.filter(({ evidence }) => evidence === "admin");
  return {
    evidence: EVIDENCE.find((each) => found.some(({ evidence }) => evidence === each)),
    adminIdentities: admins.map(({ identity }) => identity),
    isSignOutPending,
    cannotBeChecked: admins.length > 0 && admins.every(({ status }) => isBeyondChecking(status)),
  };
}

function lossIn({ role }: IdentityRoleFacts, status: Status, isPending: boolean, now: number): Evidence | undefined {
  if (status.result === "denied") return isPending ? undefined : "left";
  const refusedSince = status.result === "unknown" ? status.refusedSince : undefined;
  const isLongRefused = refusedSince !== undefined && refusedSince <= now - REFUSED_ADMIN_KEPT_FOR;
  return role === "admin" && isLongRefused ? "unchecked" : undefined;
}

function evidenceInClaims(identity: IdentityRoleFacts, providers: readonly ProviderSettings[]): Evidence {
  const { role, roleBasis, groupsSeen, grouplessSince } = identity;
  const own = providers.filter(({ issuer }) => issuer === identity.status.issuer);
  if (own.length === 0) return "no_provider";

  const isCurrent = own.some((provider) => roleBasisOf(provider) === roleBasis);
  // The first release kept no basis. Its admins stay, and its users are in doubt.
  if (role === "admin" && roleBasis !== null && !isCurrent) return "was_admin";
  if (role === "admin" && grouplessSince === null) return "admin";

  // A provider that makes no admins casts no doubt on one that does.
  const anyMakesAdmins = providers.some(makesAdmins);
  if (anyMakesAdmins && !own.some(makesAdmins)) return "user";
  // A claim that went missing by mistake looks just like having left every group.
  const needsGroups = !anyMakesAdmins || own.some(({ adminGroups }) => adminGroups.length > 0);
  if (role === "admin" || (needsGroups && !groupsSeen)) return "no_groups";
  return isCurrent ? "user" : "outdated";
}

function makesAdmins({ adminGroups, adminEmails }: ProviderSettings): boolean {
  return adminGroups.length + adminEmails.length > 0;
}

/** With re-checks off, the operator has chosen not to check anyone. */
function isBeyondChecking(status: Status): boolean {
  if (status.result !== "unknown" || status.reason === "off") return false;
  return !status.isChecked || status.refusedSince !== undefined;
}

/** How long a change at a provider can take to show. Null if some provider's changes wait for a sign-in. */
export function longestRecheck(providers: readonly ProviderSettings[]): number | null {
  const intervals = providers.map(({ recheck }) => recheck ?? Infinity);
  return intervals.includes(Infinity) ? null : Math.max(0, ...intervals) || null;
}

export type WithRole = User & {
  role: Role;
  /** GoToSocial last listed the account as a moderator. */
  isModerator: boolean;
};

/** Gives a user their role, and each of their identities too. */
export function withRoleOf(user: User, adminIdentities: IdentityRoleFacts[], moderators: string[]): WithRole {
  const admins = adminIdentities.map(({ status, subject }) => ({ issuer: status.issuer, subject }));
  const roleIf = (isAdmin: boolean): Role => (isAdmin ? "admin" : "user");
  return {
    ...user,
    identities: user.identities.map((identity) => ({
      ...identity,
      role: roleIf(admins.some((admin) => isSameIdentity(admin, identity))),
    })),
    role: roleIf(!user.blockedAt && admins.length > 0),
    isModerator: user.originRole !== "admin" && user.username !== null && moderators.includes(user.username),
  };
}

/** The admin pages follow the identity that opened the session. The first release's sessions name only its provider. */
export function isAdminSession(
  { role, identities }: Pick<WithRole, "role" | "identities">,
  providers: readonly ProviderSettings[],
  { provider, subject }: { provider: string; subject?: string },
): boolean {
  const issuer = providers.find(({ id }) => id === provider)?.issuer;
  const opening = identities.filter((each) => each.issuer === issuer && each.subject === (subject ?? each.subject));
  return role === "admin" && opening.some((each) => each.role === "admin");
}
