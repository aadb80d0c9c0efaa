import { adminTokenOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { VERBS } from "../contract/roles.ts";
import { hash, isSameSecret, randomToken } from "../lib/crypto.ts";
import { isWaiting, type Planned } from "../rules/role-changes.ts";
import { decideRestart } from "../rules/role-sync.ts";
import { type Database, retryOnChange, write } from "../store/database.ts";
import { keepScriptSalt, readRoles, readScriptSalt, updateSync } from "../store/roles.ts";
import { noteCommandRun, surveyRoles } from "./roles.ts";
import type { Work } from "./work.ts";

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
