import { siteOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { ACCOUNT_PAGE } from "../contract/paths.ts";
import { DISABLED_REASONS, isOneOf } from "../contract/vocabulary.ts";
import { type Entered, type SignInRequest, type Stopped, signIn, takeBackEntry } from "../flows/sign-in.ts";
import { disabledAccount, disabledReasonAt } from "../gotosocial/client.ts";
import type { PasswordLogin } from "../gotosocial/password.ts";
import { findDisabledReason, type SignedIn, type WaitingApp } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { grantorOf } from "../rules/consent.ts";
import { identityOf, type SignInInput } from "../rules/sign-in.ts";
import type { IdentityKey } from "../rules/users.ts";
import { databaseOf } from "../store/database.ts";
import { consentAddress } from "./consent.ts";
import { type Context, providerNamed } from "./context.ts";
import { clearSiteData, forgetPerson } from "./cookies.ts";
import {
  dropGoToSocialCookie,
  goToSocialCookie,
  goToSocialSession,
  parkGoToSocialCookie,
  unparkGoToSocialCookie,
} from "./gotosocial-cookie.ts";
import { goToSocialOf, passThrough } from "./pass-through.ts";
import { openSession, readSession } from "./session.ts";

// The last part of a sign-in, which the callback and the questions share.

type Entering = Pick<SignInRequest, "attempt" | "tokens"> & { input: Omit<SignInInput, "passwordAccounts"> };

/** Runs the sign-in, opens the person's session, and sends them on. Or gives the question that it has stopped on. */
export async function enter(
  c: Context,
  { attempt, input, tokens }: Entering,
  waitingApp: Promise<WaitingApp | undefined>,
  login?: PasswordLogin,
): Promise<Response | Stopped> {
  const { requestId, returnTo } = c.var;
  const { passwordAccounts } = siteOf(c.env);
  const request = {
    db: databaseOf(c.env),
    gts: goToSocialOf(c),
    attempt,
    input: { ...input, passwordAccounts },
    tokens,
  };
  const work = signIn(request, waitingApp, login);
  // Closing the tab must not cut the work off between a hand-off and what D1 has to hear of it.
  c.executionCtx.waitUntil(work.catch(() => undefined));
  const entered = await work;

  const provider = input.provider.id;
  if ("question" in entered) {
    const outcome = entered.question === "account_asked" ? entered.question : "needs_name";
    log("info", "sign_in", { outcome, provider, requestId });
    return entered;
  }
  const { admission, user, cookies, at: signedInAt } = entered;
  log("info", "sign_in", { outcome: admission, provider, user: user.id, appWaiting: cookies !== undefined, requestId });
  const noApp = !cookies && !returnTo;
  const { subject, summary } = input.profile;
  const consent = cookies && (await findConsent(c, entered, cookies, identityOf(input)));
  await openSession(c, user, { provider, subject, groups: summary?.groups, requestId, signedInAt, noApp });
  if (!returnTo) unparkGoToSocialCookie(c);
  // An app's request never reaches GoToSocial if the browser has stored the answer to one like it. The next must.
  if (noApp) clearSiteData(c, "cache");
  return c.redirect(consent ?? returnTo ?? ACCOUNT_PAGE);
}

/** A returning person's hand-off succeeds even if GoToSocial will not open their account. Its consent page tells. */
async function findConsent(
  c: Context,
  { user, at }: Entered,
  cookies: SignedIn,
  identity: IdentityKey,
): Promise<string> {
  try {
    return await consentAddress(c, cookies, grantorOf(user.account?.username ?? "", user));
  } catch (error) {
    const { reason = "" } = asFailure(error);
    if (isOneOf(DISABLED_REASONS, reason)) {
      const entry = { userId: user.id, identity, requestId: c.var.requestId, at };
      await takeBackEntry(databaseOf(c.env), entry, reason).catch(() => undefined);
    }
    throw error;
  }
}

/** Passes on what the Worker does not own, but explains the 404 that GoToSocial's own consent page leads a refused person to. */
export async function passTheRest(c: Context): Promise<Response> {
  const response = await passThrough(c);
  const reason = response.status === 404 && disabledReasonAt(c.req.path);
  if (!reason) return response;
  await noteDisabledAccount(c).catch(() => undefined);
  // That session is signed in as the disabled account, and would send every app here. Only its request is still of use.
  parkGoToSocialCookie(c);
  dropGoToSocialCookie(c);
  clearSiteData(c, "cache");
  throw disabledAccount(reason);
}

/** The same as in `findConsent`, for a script: it fetches the consent page from GoToSocial itself. */
async function noteDisabledAccount(c: Context): Promise<void> {
  const [session, cookie] = [await readSession(c), goToSocialCookie(c)];
  if (!session?.requestId || !session.subject || !cookie) return;
  // Anyone can visit this address, so GoToSocial is asked.
  const reason = await findDisabledReason(goToSocialSession(c, cookie));
  if (!reason) return;
  const { userId, requestId, subject, signedInAt: at = 0 } = session;
  c.set("requestId", requestId);
  forgetPerson(c);
  const identity = { issuer: providerNamed(c, session.provider).issuer, subject };
  await takeBackEntry(databaseOf(c.env), { userId, identity, requestId, at }, reason);
}
