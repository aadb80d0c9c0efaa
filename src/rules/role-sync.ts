import { type Asking, type StaffMember, VERBS } from "../contract/roles.ts";
import { isOneOf } from "../contract/vocabulary.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import { isWaiting, type Planned, usernamesOf } from "./role-changes.ts";
import type { Target } from "./users.ts";

// When GoToSocial is asked who its admins are, in whose name, and when the role script may restart it.

/** Asking costs a dozen writes and an event, so a poll asks only about a new change, or after a pause. */
const PAUSE = { waiting: 30 * MINUTE, idle: 6 * HOUR };

/** How often GoToSocial is asked about the same changes with no pause: to wait out a restart, and after a fault. */
const TRIES = { eagerly: 12, failed: 3 };

const BETWEEN_RESTARTS = HOUR;

/** The one row of `role_sync`. `store/schema.ts` explains each field. */
export interface RoleSync {
  waiting: string | null;
  tries: number | null;
  askedAt: number | null;
  failure: string | null;
  listedAt: number | null;
  restartedAt: number | null;
  restartedFor: string[] | null;
  moderators: string[] | null;
  changesWaitingSince: Record<string, number> | null;
  uncheckedAdmins: string[] | null;
}

export const NEVER_SYNCED: RoleSync = {
  waiting: null,
  tries: null,
  askedAt: null,
  failure: null,
  listedAt: null,
  restartedAt: null,
  restartedFor: null,
  moderators: null,
  changesWaitingSince: null,
  uncheckedAdmins: null,
};

/**
 * What to store if GoToSocial is to be asked now. The failure is stored in advance, so that nobody else acts on
 * GoToSocial's older answer until the new one has come.
 */
export function decideAsking(
  sync: RoleSync,
  accounts: Planned[],
  ask: Asking,
  now: number,
): Partial<RoleSync> | undefined {
  if (ask === "never" || accounts.length === 0) return undefined;
  const waiting = accounts
    .filter((each) => isWaiting(each) || each.needsVerifying)
    .map(({ username, role, appliedAt, needsVerifying }) => [username, role, needsVerifying ? "?" : appliedAt])
    .join();
  const isNew = waiting !== sync.waiting;
  const tries = sync.tries ?? 0;
  const isPauseOver = (sync.askedAt ?? 0) <= now - (waiting ? PAUSE.waiting : PAUSE.idle);
  const mayRetry = (ask === "eagerly" && tries < TRIES.eagerly) || (sync.failure !== null && tries < TRIES.failed);
  const isDue = ask === "always" || isPauseOver || (waiting !== "" && (isNew || mayRetry));
  if (!isDue) return undefined;
  return { waiting, tries: isNew ? 1 : tries + 1, askedAt: now, failure: "It has not answered yet." };
}

/** Only an admin can list the admins. These are the accounts to try, the likeliest first. */
export function likelyAdmins(accounts: Planned[]): Planned[] {
  const mayBeAdmin = ({ reportedRole, appliedRole, role }: Planned): boolean =>
    reportedRole !== "user" || appliedRole === "admin" || role === "admin";
  return accounts.filter(mayBeAdmin).sort((a, b) => doubtOf(a) - doubtOf(b));
}

/** Each doubt outweighs all that follow it. A disabled account is still tried, since it may be enabled again. */
function doubtOf({ disabledReason, reportedRole, status, role }: Planned): number {
  const doubts = [disabledReason, reportedRole !== "admin", status !== "confirmed", role !== "admin"];
  return doubts.reduce<number>((sum, doubt) => 2 * sum + (doubt ? 1 : 0), 0);
}

export function targetIn({ username, accountId, status, user }: Planned): Target | undefined {
  if (!user) return undefined;
  const email = status === "imported" ? user.originEmail : null;
  return { username, accountId, userId: user.id, externalId: user.externalId, email };
}

/** GoToSocial lists a promoted moderator only as an admin, and a demotion will take both roles. So they are remembered. */
export function moderatorsAfter(known: string[] | null, staff: StaffMember[]): string[] {
  return usernamesOf(staff.filter(({ username, role }) => role === "moderator" || known?.includes(username)));
}

/** What `rules/problems.ts` needs to know of a plan, unless that is stored already. */
export function newsForMonitoring(sync: RoleSync, accounts: Planned[], now: number): Partial<RoleSync> | undefined {
  const known = { changesWaitingSince: sync.changesWaitingSince ?? {}, uncheckedAdmins: sync.uncheckedAdmins ?? [] };
  // The safety stop is a problem of its own.
  const changes = accounts.filter(({ state }) => !isOneOf(["agreed", "unmanaged", "brake"], state)).map(changeOf);
  const news = {
    changesWaitingSince: Object.fromEntries(changes.map((each) => [each, known.changesWaitingSince[each] ?? now])),
    uncheckedAdmins: usernamesOf(accounts.filter(({ cannotBeChecked }) => cannotBeChecked)),
  };
  return JSON.stringify(news) === JSON.stringify(known) ? undefined : news;
}

function changeOf({ role, username }: Planned): string {
  return `${VERBS[role]} ${username}`;
}

export interface Restart {
  /** `later` and `failed` both follow a restart in the last hour. With `failed`, that was for the same change. */
  state: "due" | "later" | "failed";
  changes: string[];
}

/** Nothing, unless GoToSocial has yet to report a role that its command line was given. */
export function decideRestart(sync: RoleSync, accounts: Planned[], now: number): Restart | undefined {
  const changes = accounts.filter(({ state }) => state === "restart_due").map(changeOf);
  if (changes.length === 0) return undefined;
  if ((sync.restartedAt ?? 0) <= now - BETWEEN_RESTARTS) return { state: "due", changes };
  return { state: changes.some((change) => sync.restartedFor?.includes(change)) ? "failed" : "later", changes };
}
