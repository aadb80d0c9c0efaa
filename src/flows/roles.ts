import type { ProviderSettings } from "../config/provider-settings.ts";
import { adminTokenOf, providersIn } from "../config/settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import { type Asking, DOUBTS, type StaffMember, VERBS } from "../contract/roles.ts";
import { isOneOf, type Role } from "../contract/vocabulary.ts";
import { clearCaches, listStaff } from "../gotosocial/api.ts";
import { hash, isSameSecret, randomToken } from "../lib/crypto.ts";
import { log } from "../lib/log.ts";
import { isWaiting, OVERRULED, type Planned, planRoles, type Survey, usernamesOf } from "../rules/role-changes.ts";
import {
  decideAsking,
  decideRestart,
  likelyAdmins,
  moderatorsAfter,
  newsForMonitoring,
  type RoleSync,
  targetIn,
} from "../rules/role-sync.ts";
import { assess, longestRecheck, type WithRole, withRoleOf } from "../rules/roles.ts";
import type { User } from "../rules/users.ts";
import { readNameHolder } from "../store/accounts.ts";
import { type Database, retryOnChange, type Statement, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import {
  keepDemotions,
  keepScriptSalt,
  noteAdmins,
  noteApplied,
  noteDemotion,
  readRoles,
  readScriptSalt,
  readUserRoles,
  updateSync,
} from "../store/roles.ts";
import { keepSafetyStop } from "../store/safety-stop.ts";
import { userNamed } from "../store/users.ts";
import { noticeDeleted } from "./leaving.ts";
import { ACTING_COST, actAs, type Purpose } from "./private-session.ts";
import type { Work } from "./work.ts";

/** Gives users their role by the rule in `rules/roles.ts`, and each of their identities too. */
export async function withRoles(
  db: Database,
  providers: readonly ProviderSettings[],
  users: User[],
): Promise<WithRole[]> {
  const ids = users.flatMap(({ id, identities }) => (identities.some(({ role }) => role === "admin") ? id : []));
  const facts = await readUserRoles(db, ids);
  return users.map((user) => {
    const own = facts.users.find(({ id }) => id === user.id);
    return withRoleOf(user, own ? assess(own, providers, Date.now()).adminIdentities : [], facts.moderators);
  });
}

export async function withRole(db: Database, providers: readonly ProviderSettings[], user: User): Promise<WithRole> {
  const [result = withRoleOf(user, [], [])] = await withRoles(db, providers, [user]);
  return result;
}

interface SurveyOptions {
  ask: Asking;
  /** Who wants to know. Without one it is the role script or the scheduled job, whose promotions are not trusted. */
  actor?: string;
}

/** Compares the providers' admins with GoToSocial's. */
export async function surveyRoles(work: Work, { ask, actor }: SurveyOptions): Promise<Survey> {
  const providers = providersIn(work.env);
  const isOn = work.gts.site.oidcEnabled && providers.length > 0;
  let { accounts, sync, mustAsk } = await planAndSave(work, { ask: isOn && canAsk(work) ? ask : "never", actor });
  if (mustAsk) {
    await askGoToSocial(work, accounts, sync, actor);
    ({ accounts, sync } = await planAndSave(work, { ask: "never", actor }));
  }
  return {
    admins: accounts.filter(({ state, role }) => state !== "agreed" || role === "admin"),
    moderators: sync.moderators ?? [],
    recheck: longestRecheck(providers),
    listedAt: sync.listedAt,
    failure: isOn ? sync.failure : "OIDC_ENABLED is off, or the settings are at fault.",
  };
}

/** Most polls find nothing new, and write nothing. */
function planAndSave(
  { db, env }: Work,
  { ask, actor }: SurveyOptions,
): Promise<{ accounts: Planned[]; sync: RoleSync; mustAsk: boolean }> {
  return retryOnChange(async () => {
    const { facts, unchanged } = await readRoles(db);
    const now = Date.now();
    const plan = planRoles(facts, { providers: providersIn(env), now, trustsApplied: actor !== undefined });
    const asking = decideAsking(facts.sync, plan.accounts, ask, now);
    const news = newsForMonitoring(facts.sync, plan.accounts, now);
    const changes = [
      ...keepSafetyStop("demotions", facts.stop, plan.held, now),
      ...keepDemotions(plan, now),
      ...(asking || news ? [updateSync({ ...asking, ...news })] : []),
    ];
    if (changes.length > 0) await write(db, "roles.save", [unchanged, ...changes]);
    return { accounts: plan.accounts, sync: facts.sync, mustAsk: asking !== undefined };
  });
}

/** There is room for one private session with three calls, and for the queries before and after it. */
function canAsk({ budget }: Work): boolean {
  return budget.fetches >= ACTING_COST.fetches + 3 && budget.queries >= ACTING_COST.queries + 6;
}

async function askGoToSocial(work: Work, accounts: Planned[], sync: RoleSync, actor?: string): Promise<void> {
  const { staff, failure = null } = await findStaff(work, accounts, actor);
  if (failure) log("warn", "admins_not_listed", { detail: failure });
  const now = Date.now();
  const learned = staff
    ? [
        ...noteAdmins(
          staff.filter(({ role }) => role === "admin"),
          usernamesOf(accounts),
          now,
        ),
        updateSync({ failure, listedAt: now, moderators: moderatorsAfter(sync.moderators, staff) }),
      ]
    : [updateSync({ failure, listedAt: failure ? sync.listedAt : null })];
  await write(work.db, "roles.learn", learned, { repeatable: true });
  if (!failure) await verifyPromotions(work, accounts, actor);
}

/** Asks in the name of whoever is likeliest to be an admin. Gives no list and no failure if none of them is. */
async function findStaff(
  work: Work,
  accounts: Planned[],
  actor?: string,
): Promise<{ staff?: StaffMember[]; failure?: string }> {
  const hasRunCommands = accounts.some(({ appliedRole }) => appliedRole);
  const purpose: Purpose = {
    description: "to list the admins",
    actor,
    scopes: hasRunCommands ? ["admin:read:accounts", "admin:write"] : ["admin:read:accounts"],
  };
  let refusal = "No admin is known in whose name to ask.";
  let hasAnswered = false;
  for (const target of likelyAdmins(accounts).map(targetIn)) {
    if (!target || !canAsk(work)) continue;
    try {
      const staff = await actAs(work, target, purpose, async (bearer, { role }) => {
        if (role !== "admin") return undefined;
        if (hasRunCommands) await clearCaches(bearer);
        await noticeDeleted(work, bearer);
        return listStaff(bearer);
      });
      if (staff) return { staff };
      hasAnswered = true;
    } catch (error) {
      const { code, message } = asFailure(error);
      // Any other failure is no fault of this account's, and the next account would fare no better.
      if (code !== "not_allowed" && code !== "account_mismatch") return { failure: message };
      refusal = message;
    }
  }
  return { failure: hasAnswered ? undefined : refusal };
}

/** `actAs` compares the account's id, and stores that it has. A promotion that fails here stays held. */
async function verifyPromotions(work: Work, accounts: Planned[], actor?: string): Promise<void> {
  const purpose = { description: "to check the account before a promotion", actor };
  for (const target of accounts.filter(({ needsVerifying }) => needsVerifying).map(targetIn)) {
    if (!target || !canAsk(work)) continue;
    await actAs(work, target, purpose, async () => undefined).catch((error) =>
      log("warn", "promotion_held", { detail: asFailure(error).message }),
    );
  }
}

interface CommandRun {
  username: string;
  userId: string | null;
  role: Role;
  failure?: string;
}

/** Keeps that GoToSocial's command line was run for an account. */
export function noteCommandRun({ username, userId, role, failure }: CommandRun, actor: string): Statement[] {
  const detail = userId ? role : `${role}: ${username}`;
  const event = recordEvent({ kind: "role_applied", userId, actor, detail, failure });
  return failure ? [event] : [event, ...noteApplied(username, role, Date.now())];
}

/** For `roles --apply`. */
export async function recordCommand(
  db: Database,
  { user: name, role, failure }: { user: string; role: Role; failure?: string },
  actor: string,
): Promise<void> {
  // An erased person's account has a name, and no user.
  const { facts: holder } = await readNameHolder(db, name);
  const user = holder?.userId === null ? { id: null, username: name } : await userNamed(db, name);
  const run = { username: user.username ?? "", userId: user.id, role, failure };
  await write(db, "roles.record", noteCommandRun(run, actor));
}

/** Lets a demotion go ahead that a doubt holds. That lasts until it is applied, or the person is an admin again. */
export async function overruleHold(work: Work, name: string, actor: string): Promise<void> {
  const { id: userId } = await userNamed(work.db, name);
  const { admins } = await surveyRoles(work, { ask: "never", actor });
  const held = admins.find(({ user, role }) => user?.id === userId && role === "user");
  if (held?.isOverruled) return;
  if (!held || !isOneOf(DOUBTS, held.state)) {
    throw new Failure("invalid_request", "No demotion of theirs is held by missing groups or changed settings.");
  }
  await write(work.db, "roles.overrule", [
    noteDemotion(held.username, OVERRULED),
    recordEvent({ kind: "hold_overruled", userId, actor }),
  ]);
}

// The Worker's side of the script that `roles --script` prints: `cli/roles/script.sh`.

/** The same each time, until it is revoked or ADMIN_TOKEN changes. Neither that nor D1 alone gives it away. */
export async function issueCredential(work: Work): Promise<string> {
  return credentialFrom(work, await keepScriptSalt(work.db, randomToken()));
}

export function revokeCredential(db: Database): Promise<void> {
  return write(db, "roles.revoke", [updateSync({ scriptSalt: null })]);
}

export async function requireCredential(work: Work, credential: string): Promise<void> {
  const salt = await readScriptSalt(work.db);
  if (salt === null || !(await isSameSecret(credential, await credentialFrom(work, salt)))) {
    throw new Failure("unauthorized", "The script's credential is revoked. Print it again with roles --script.");
  }
}

function credentialFrom({ env }: Work, salt: string): Promise<string> {
  return hash(`${salt} ${adminTokenOf(env)}`);
}

export interface Poll {
  /** The lines whose commands have just been run. */
  ran?: string[];
  /** The released script knows nothing of this, and fails on a line that it does not know. */
  restart?: "unwanted" | "wanted";
}

/** A line for each change that waits. One that has been run stays, as `waiting`, until GoToSocial reports the role. */
export async function listChanges(work: Work, { ran, restart }: Poll): Promise<string[]> {
  if (ran) await noteRan(work, ran);
  const { admins, failure } = await surveyRoles(work, { ask: ran || restart === "wanted" ? "eagerly" : "if_due" });
  const lines = admins.filter(isWaiting).map(lineOf);
  if (lines.length === 0) return [];
  if (failure) throw new Failure("origin_unavailable", failure);
  const state = restart && (await settleRestart(work.db, admins, restart === "wanted"));
  return state ? [...lines, `restart ${state}`] : lines;
}

/** The script is believed only about a change that it was told to make. */
async function noteRan(work: Work, ran: string[]): Promise<void> {
  const { admins } = await surveyRoles(work, { ask: "never" });
  const statements = admins
    .filter((each) => each.state === "due" && ran.includes(lineOf(each)))
    .flatMap(({ username, user, role }) => noteCommandRun({ username, userId: user?.id ?? null, role }, "script"));
  await write(work.db, "roles.record", statements);
}

/** The Worker keeps the time of the last restart, since the script's host may keep no files between runs. */
function settleRestart(db: Database, admins: Planned[], isWanted: boolean): Promise<string | undefined> {
  return retryOnChange(async () => {
    const { facts, unchanged } = await readRoles(db);
    const now = Date.now();
    const restart = decideRestart(facts.sync, admins, now);
    if (!isWanted || restart?.state !== "due") return restart?.state;
    await write(db, "roles.restart", [unchanged, updateSync({ restartedAt: now, restartedFor: restart.changes })]);
    return "granted";
  });
}

function lineOf({ state, role, username }: Planned): string {
  return `${state === "due" ? VERBS[role] : "waiting"} ${username}`;
}
