import type { Bindings } from "../config/bindings.ts";
import { asFailure, type Failure } from "../contract/errors.ts";
import { type GoToSocial, unexpected } from "../gotosocial/client.ts";
import { greetedIn, type Login, presentPassword, SECOND_FACTOR_PATH } from "../gotosocial/password.ts";
import { requestConsent } from "../gotosocial/private-session.ts";
import { ask, type GoToSocialSession } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { mayUsePassword } from "../rules/consent.ts";
import { readApp } from "../store/consent.ts";
import { write } from "../store/database.ts";
import { storeApp } from "../store/hand-offs.ts";
import { notePasswordFault } from "../store/problems.ts";
import type { Asking } from "./consent.ts";
import { type PrivateSession, withOwnApp, withToken } from "./private-session.ts";

// An app's session gets a password only once a private session has shown whose it is.

/** What it takes to ask the API whose password it was: consent, a token, the question and the revocation. */
const CALLS_AFTER_PASSWORD = 4;

/** In milliseconds. It covers the time that GoToSocial spends on those calls. */
const LEAST_TIME_TO_REFUSE = 250;

export interface PasswordCheck extends Asking {
  env: Bindings;
  gts: GoToSocial;
}

/** A private session in which GoToSocial has answered the password. Its budget counts the calls since. */
interface Checked {
  session: GoToSocialSession;
  at: number;
}

/**
 * The username of the account that this password opens, if that account may use a password. The right password of any
 * other account looks like a wrong one, so that nobody can test a member's old password here.
 */
export async function findPasswordAccount(check: PasswordCheck, login: Login): Promise<string | undefined> {
  const { site } = check.gts;
  const progress: { checked?: Checked } = {};
  const owner = await findOwner(check, login, progress).catch(async (error) => {
    await noteFault(check, asFailure(error));
    // Only a right password gets this far, so the error itself would tell.
    if (site.passwordSignIn || !progress.checked) throw error;
    return undefined;
  });
  if (owner && mayUsePassword(site, owner)) return owner;
  if (!site.passwordSignIn && progress.checked) await evenOut(progress.checked);
  return undefined;
}

async function findOwner(
  { db, gts, requestId }: PasswordCheck,
  login: Login,
  progress: { checked?: Checked },
): Promise<string | undefined> {
  const budget = { fetches: 0, queries: 0, left: 0 };
  const own: PrivateSession = { id: requestId, gts: { ...gts, budget } };
  try {
    return await withOwnApp(own, await readApp(db), async (app) => {
      const session = await requestConsent(own.gts, app.clientId, ["read:accounts"]);
      const { result } = await presentPassword(session, login);
      budget.fetches = CALLS_AFTER_PASSWORD;
      progress.checked = { session, at: Date.now() };
      if (result === "wrong") return undefined;
      if (result === "proven") return withToken(own, { session, app }, async ({ username }) => username);

      // The API would need the code, and a recovery code is good in one session only. That has to be the app's.
      const username = await greetedIn(session);
      if (!username) throw unexpected({ status: 500 }, SECOND_FACTOR_PATH);
      return username;
    });
  } finally {
    if (own.registered) await write(db, "password.keep-app", [storeApp(own.registered)], { repeatable: true });
  }
}

/** Every refusal takes as long, and as many calls: GoToSocial tells an address how much of its allowance is left. */
async function evenOut({ session, at }: Checked): Promise<void> {
  for (let calls = session.budget?.fetches ?? 0; calls > 0; calls--) {
    await ask(session, "/auth/callback").catch(() => undefined);
  }
  await scheduler.wait(Math.max(at + LEAST_TIME_TO_REFUSE - Date.now(), 0));
}

/** The bot may be told only that its password is wrong, so the operator has to hear the cause some other way. */
async function noteFault({ env, requestId }: PasswordCheck, { code, message }: Failure): Promise<void> {
  log("warn", "password", { outcome: code, detail: message, requestId });
  if (code === "origin_unavailable" || code === "origin_misconfigured") await notePasswordFault(env, message);
}
