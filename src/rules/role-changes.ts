import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Loss, RoleState } from "../contract/roles.ts";
import type { Role } from "../contract/vocabulary.ts";
import { HOUR } from "../lib/time.ts";
import { type Assessment, assess, type Evidence, type UserRoleFacts } from "./roles.ts";
import { isReleased, mustHold, NEVER_ON, type SafetyStop, windowStart } from "./safety-stop.ts";
import type { Account } from "./users.ts";

// GoToSocial reads a role only when it creates an account. This decides whom its command line must promote or demote.

/** A command that has had no effect by then is due again. */
const RESTART_WITHIN = HOUR;

/** A promotion goes by username. So the name must have been seen this recently to open the user's own account. */
const VERIFIED_FOR = HOUR;

/** The `noticedAt` of a demotion whose hold the operator has overruled. The safety stop takes it as released. */
export const OVERRULED = 0;

const HOLD_BY_EVIDENCE: Partial<Record<Evidence, RoleState>> = {
  was_admin: "settings_changed",
  outdated: "settings_changed",
  no_provider: "settings_changed",
  no_groups: "no_groups_claim",
};

/** An account that is, was lately or may be an admin's, here or in GoToSocial. */
export interface Candidate extends Account {
  user:
    | (UserRoleFacts & {
        id: string;
        externalId: string;
        originEmail: string;
        blockedAt: number | null;
        wasUnlinked: boolean;
      })
    | null;
}

/** What the safety stop counts: a demotion that rests on a provider's claims. */
export interface Demotion {
  username: string;
  noticedAt: number;
  appliedAt: number | null;
}

export interface RoleFacts {
  candidates: Candidate[];
  demotions: Demotion[];
  stop: SafetyStop;
}

export interface Planned extends Candidate {
  /** The role that the account should have, or would but for a hold. */
  role: Role;
  state: RoleState;
  loss?: Loss;
  /** When a provider last gave claims for the user. */
  heardAt: number | null;
  isOverruled: boolean;
  /** See `Assessment`. */
  cannotBeChecked: boolean;
  isSignOutPending: boolean;
  /** Only a private session is missing before the promotion is due. */
  needsVerifying: boolean;
}

export interface Plan {
  accounts: Planned[];
  /** How many demotions the safety stop holds. */
  held: number;
  /** The usernames whose demotions the safety stop starts to count, and those that it no longer counts. */
  noticed: string[];
  forgotten: string[];
}

export interface Survey {
  /** Every admin, and everyone who should be one. */
  admins: Planned[];
  /** GoToSocial's moderators, and the admins who were moderators before their promotion. */
  moderators: string[];
  /** See `longestRecheck`. */
  recheck: number | null;
  /** When GoToSocial last listed its admins. Without that, it may have more. */
  listedAt: number | null;
  /** Why GoToSocial told nothing when it was last asked. */
  failure: string | null;
}

interface Circumstances {
  providers: readonly ProviderSettings[];
  now: number;
  /** Whether a promotion that GoToSocial has yet to report may let the last admin go. */
  trustsApplied: boolean;
}

export function planRoles({ candidates, demotions, stop }: RoleFacts, circumstances: Circumstances): Plan {
  const pending = new Map(demotions.filter(({ appliedAt }) => appliedAt === null).map((each) => [each.username, each]));
  const accounts = candidates.map((each) => planAccount(each, pending.get(each.username), circumstances));
  const admins = accounts.filter((each) => storedRole(each) === "admin");
  const isInWindow = ({ appliedAt }: Demotion, of: SafetyStop): boolean =>
    (appliedAt ?? 0) > windowStart(of, circumstances.now);

  const due = admins.filter(isUnattendedDemotion).filter(({ username }) => {
    const demotion = pending.get(username);
    return !demotion || !isReleased(stop, demotion.noticedAt);
  });
  const counted = demotions.filter((each) => isInWindow(each, stop) && !isReleased(stop, each.noticedAt));
  const recent = accounts.filter(
    (each) => each.role === "user" && !admins.includes(each) && usernamesOf(counted).includes(each.username),
  ).length;
  const held = mustHold({ due: due.length, recent, among: admins.length + recent }) ? due : [];
  for (const each of held) each.state = "brake";

  const last = lastAdmin(admins, circumstances.trustsApplied);
  if (last) last.state = "last_admin";

  const toDemote = usernamesOf(admins.filter(({ role }) => role === "user"));
  const stopAfter = held.length > 0 ? stop : NEVER_ON;
  const isForgotten = (each: Demotion): boolean => !toDemote.includes(each.username) && !isInWindow(each, stopAfter);
  return {
    accounts,
    held: held.length,
    noticed: usernamesOf(due).filter((username) => !pending.has(username)),
    forgotten: usernamesOf(demotions.filter(isForgotten)),
  };
}

function planAccount(account: Candidate, demotion: Demotion | undefined, { providers, now }: Circumstances): Planned {
  const { user } = account;
  const assessment = assess(user ?? { identities: [], isSignedOut: false }, providers, now);
  const times = user?.identities.map(({ heardAt, status }) => heardAt ?? status.lastSignInAt ?? 0) ?? [];
  const loss = lossOf(account, assessment.evidence);
  const wanted = {
    ...account,
    role: loss ? "user" : roleFor(account, assessment),
    loss,
    heardAt: Math.max(0, ...times) || null,
    isOverruled: demotion?.noticedAt === OVERRULED,
    cannotBeChecked: !loss && assessment.cannotBeChecked,
    isSignOutPending: !loss && assessment.isSignOutPending,
  };
  const state = stateOf(wanted, assessment, now);
  const isPromotion = state === "due" && wanted.role === "admin" && storedRole(account) !== "admin";
  const needsVerifying = isPromotion && (account.reportedAt ?? 0) <= now - VERIFIED_FOR;
  return { ...wanted, state: needsVerifying ? "unconfirmed" : state, needsVerifying };
}

function roleFor(account: Candidate, { evidence, isSignOutPending }: Assessment): Role {
  const isAdminNow = storedRole(account) === "admin";
  // Someone who seems to have left loses nothing yet, but gains nothing either.
  if (evidence === "admin") return isAdminNow || !isSignOutPending ? "admin" : "user";
  // Either way the account is then listed, as held by the change of settings.
  return evidence === "was_admin" && !isAdminNow ? "admin" : "user";
}

function stateOf(account: Omit<Planned, "state" | "needsVerifying">, assessment: Assessment, now: number): RoleState {
  const { role, user, appliedRole, appliedAt } = account;
  if (role === (storedRole(account) ?? "user")) {
    if (!appliedRole) return "agreed";
    return role !== account.reportedRole && now - (appliedAt ?? 0) > RESTART_WITHIN ? "due" : "restart_due";
  }
  if (account.loss) return "due";
  if (!user || (!account.heardAt && !user.wasUnlinked)) return "unmanaged";
  if (account.status !== "confirmed") return "unconfirmed";

  const hold = assessment.evidence && HOLD_BY_EVIDENCE[assessment.evidence];
  if (role === "admin") {
    // The first release did not keep under which settings a provider had called someone an admin.
    const hasBasis = user.identities.some((each) => each.role === "admin" && each.roleBasis !== null);
    return hasBasis ? (hold ?? "due") : "settings_changed";
  }
  if (account.isOverruled) return "due";
  return hold ?? (assessment.isSignOutPending ? "brake" : "due");
}

function lossOf({ status, user }: Candidate, evidence: Evidence | undefined): Loss | undefined {
  if (status === "erased") return "erased";
  if (status === "vacated") return "unlinked";
  if (user?.blockedAt) return "blocked";
  if (evidence === "left") return "lapsed";
  if (evidence === "unchecked") return "unchecked";
  return !evidence && user?.wasUnlinked ? "unlinked" : undefined;
}

/** The role in GoToSocial's database, as far as is known. */
function storedRole({ appliedRole, reportedRole }: Account): Role | null {
  return appliedRole ?? reportedRole;
}

/** The safety stop never holds what the operator has caused. */
function isUnattendedDemotion({ state, role, loss }: Planned): boolean {
  return state === "due" && role === "user" && (!loss || loss === "lapsed" || loss === "unchecked");
}

/** The admin who must stay because no other would. That is the one who can best act as an admin. */
function lastAdmin(admins: Planned[], trustsApplied: boolean): Planned | undefined {
  const stays = ({ state, disabledReason, reportedRole }: Planned): boolean =>
    state !== "due" && !disabledReason && (trustsApplied || reportedRole === "admin");
  if (admins.some(stays)) return undefined;
  const rank = ({ disabledReason, loss, heardAt }: Planned): number =>
    disabledReason ? -2 : loss ? -1 : (heardAt ?? 0);
  return admins.filter(({ state, role }) => state === "due" && role === "user").sort((a, b) => rank(b) - rank(a))[0];
}

export function usernamesOf(rows: { username: string }[]): string[] {
  return rows.map(({ username }) => username);
}

/** The change is for the role script to make, or to finish. */
export function isWaiting({ state }: Planned): boolean {
  return state === "due" || state === "restart_due";
}
