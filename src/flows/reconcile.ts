import type { Bindings } from "../config/bindings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import type { AdminAccounts, Barred, Owner, Settled } from "../contract/reconcile.ts";
import { type Bearer, listAccounts } from "../gotosocial/api.ts";
import { log } from "../lib/log.ts";
import { unconfirmAccount } from "../store/accounts.ts";
import { type Database, databaseOf, retryOnChange, type Statement, write } from "../store/database.ts";
import { OPERATOR, recordEvent } from "../store/events.ts";
import {
  deriveMissingFacts,
  forgetReport,
  forgetSwitchedOff,
  holdName,
  noteSwitchedOff,
  readAccountOwner,
  readAdminTargets,
  readBarred,
  requeueRevocations,
  startAfresh,
  wasSwitchedOff,
} from "../store/reconcile.ts";
import { endSessions } from "../store/users.ts";
import { actAs, type Purpose } from "./private-session.ts";
import type { Work } from "./work.ts";

// With OIDC off, GoToSocial takes the password of someone who is blocked. A restored GoToSocial honours tokens that were
// revoked. So after either, the tokens of everyone who is blocked or has left are revoked again.

/** Each request takes a private session, and GoToSocial limits how many calls one address may make. */
const PAGES_AT_ONCE = 5;

/** For the operator's `reconcile`. It only queues: the command then runs each revocation. */
export async function revokeBarred(db: Database, { dryRun }: { dryRun?: boolean }): Promise<Barred> {
  if (!dryRun) await write(db, "reconcile.save", afterRestore(OPERATOR));
  return { barred: await readBarred(db) };
}

/** For the scheduled job, before it works through the queue of revocations. */
export async function revokeAfterSwitchOn({ env, db, gts }: Work): Promise<void> {
  if (!gts.site.oidcEnabled) return noteOidcOff(env);
  if (await wasSwitchedOff(db)) await write(db, "reconcile.save", [...afterRestore(), forgetSwitchedOff()]);
}

/** It never throws, since a sign-in with OIDC off must work without D1. */
export async function noteOidcOff(env: Bindings): Promise<void> {
  try {
    await write(databaseOf(env), "reconcile.off", [noteSwitchedOff()], { repeatable: true });
  } catch (error) {
    log("warn", "oidc_off_not_noted", { detail: asFailure(error).message });
  }
}

/** An earlier release's command line may have restored an old backup, and left it at that. */
function afterRestore(actor?: string): Statement[] {
  return [...deriveMissingFacts(), ...requeueRevocations(actor)];
}

/** Lists GoToSocial's accounts in an admin's name. With OIDC off, an admin who has no password cannot approve that. */
export async function listAccountsAsAdmin(work: Work, after?: string): Promise<AdminAccounts> {
  const purpose: Purpose = { description: "to list the accounts", actor: OPERATOR, scopes: ["admin:read:accounts"] };
  for (const admin of await readAdminTargets(work.db)) {
    try {
      const listed = await actAs(work, admin, purpose, async (bearer, { role }) =>
        role === "admin" ? readPages(bearer, after) : undefined,
      );
      if (listed) return listed;
    } catch (error) {
      // Any other failure is no fault of this admin's account, and the next admin would fare no better.
      if (!["not_allowed", "account_mismatch"].includes(asFailure(error).code)) throw error;
    }
  }
  throw new Failure("not_found", "No admin is known in whose name to list the accounts.");
}

async function readPages(bearer: Bearer, after: string | undefined): Promise<AdminAccounts> {
  const listed: AdminAccounts = { accounts: [], next: after };
  for (let pages = 0; pages < PAGES_AT_ONCE; pages++) {
    const { accounts, next } = await listAccounts(bearer, listed.next);
    listed.accounts.push(...accounts);
    listed.next = next;
    if (next === undefined) break;
  }
  return listed;
}

/**
 * GoToSocial has another account under a name than the one that D1 knew, and the operator says whose it is. With no
 * `owner`, this only tells what D1 knows.
 */
export function settleAccount(db: Database, username: string, owner?: Owner): Promise<Settled> {
  return retryOnChange(async () => {
    const { facts, unchanged } = await readAccountOwner(db, username);
    if (!facts) throw new Failure("not_found", "No account with that username is known here.");
    if (!owner) return facts;

    const userId = facts.user?.id;
    const detail = `${username} is ${owner === "same" ? "still the same person's" : "now another person's"}`;
    await write(db, "settle.save", [
      unchanged,
      recordEvent({ kind: "account_settled", userId, actor: OPERATOR, detail }),
      forgetReport(username),
      ...changesFor(owner, username, userId),
    ]);
    return facts;
  });
}

function changesFor(owner: Owner, username: string, userId: string | undefined): Statement[] {
  if (owner === "same") return userId ? [unconfirmAccount(userId)] : [];
  return [...holdName(username), ...(userId ? [endSessions(userId), ...startAfresh(userId)] : [])];
}
