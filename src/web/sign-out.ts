import * as v from "valibot";
import { settingsOf } from "../config/settings.ts";
import { ACCOUNT_PAGE, ownPage, signInPath } from "../contract/paths.ts";
import { logOut } from "../flows/logout.ts";
import { revokeNow } from "../flows/revocations.ts";
import { signOutEverywhere, signOutOfPages } from "../flows/users.ts";
import { workFor } from "../flows/work.ts";
import { clearSession } from "../gotosocial/session.ts";
import { randomToken } from "../lib/crypto.ts";
import { readForm } from "../lib/http.ts";
import { MINUTE, within } from "../lib/time.ts";
import { readLogoutToken } from "../oidc/logout.ts";
import { everywherePage, notSignedOutPage, signedOutPage } from "../pages/account.tsx";
import { isStillSignedOut } from "../rules/sign-out.ts";
import { readIdTokenAlgorithm } from "../store/logouts.ts";
import { readSignOutFacts } from "../store/sessions.ts";
import { userById } from "../store/users.ts";
import { forgetAppRequests } from "./app-requests.ts";
import { disownAttempts } from "./attempts.ts";
import { type Context, workOf } from "./context.ts";
import { clearSiteData, forgetPerson, readSealed, writeSealed } from "./cookies.ts";
import {
  dropGoToSocialCookie,
  goToSocialCookie,
  goToSocialSession,
  unparkGoToSocialCookie,
} from "./gotosocial-cookie.ts";
import { readOwnForm } from "./middleware.ts";
import { keepProviderSessions, type Login, leftOpen, PATIENCE, readProviderSessions } from "./provider-sessions.ts";
import { render } from "./render.ts";
import { type CurrentUser, isMeantFor, readSession, type Session } from "./session.ts";

/** Names the user whom this browser has signed out everywhere, for the page that says so. It opens nothing else. */
const RESULT_COOKIE = "signed-out";
const RESULT_LASTS = 30 * MINUTE;
const Result = v.object({ userId: v.string(), expiresAt: v.number() });

/** `POST /auth/account/sign_out`. It needs no session, and does the same each time. With `switch`, a sign-in follows. */
export async function signOut(c: Context): Promise<Response> {
  const form = await readOwnForm(c);
  const session = await readSession(c);
  const logins = await leaveBrowser(c, session);
  const own = session && isMeantFor(session.userId, form) ? session : undefined;
  const [open, endedElsewhere] = await Promise.all([leftOpen(c, logins), tellD1(c, own, logins)]);
  if (!endedElsewhere) return c.redirect(`${ACCOUNT_PAGE}?here_only`, 303);
  if (form.has("switch")) {
    return c.redirect(signInPath(ownPage(form.get("switch")) ?? ACCOUNT_PAGE, { switchAccount: true }), 303);
  }
  // A provider may not send the person back, so they go there only if we have nothing more to tell them.
  return c.redirect((open.length === 1 && open[0]?.signOutAt) || ACCOUNT_PAGE, 303);
}

/** `GET /auth/account/sign_out_everywhere`, where a sign-in returns to. Anyone can link here, so it only asks. */
export function askToSignOutOfApps(c: Context, { user }: CurrentUser): Promise<Response> {
  return render(c, everywherePage(user));
}

/** `POST /auth/account/sign_out_everywhere`: their apps too. */
export async function signOutOfApps(c: Context, { user, session }: CurrentUser): Promise<Response> {
  const work = signOutEverywhere(workOf(c), user);
  c.executionCtx.waitUntil(work.catch(() => undefined));
  await leaveBrowser(c, session);
  await work;
  return toResult(c, user.id);
}

/** The same with no session. The page was open for too long, or this is the second half of a double click. */
export async function explainNoSignOut(c: Context, form: URLSearchParams): Promise<Response> {
  const userId = await lastUserId(c);
  const facts = userId && isMeantFor(userId, form) && (await readSignOutFacts(workOf(c).db, userId));
  if (!facts || !isStillSignedOut(facts, Date.now() - MINUTE)) return render(c, notSignedOutPage(), { status: 401 });
  await leaveBrowser(c, await readSession(c));
  return toResult(c, userId);
}

/** `GET /auth/account/signed_out_everywhere`. It asks D1 each time, so that a reload stays true. */
export async function showSignedOutOfApps(c: Context): Promise<Response> {
  const userId = await lastUserId(c);
  const facts = userId && (await readSignOutFacts(workOf(c).db, userId));
  if (!facts || !isStillSignedOut(facts, Date.now() - RESULT_LASTS)) return c.redirect(ACCOUNT_PAGE);
  const open = await leftOpen(c, (await readProviderSessions(c))?.logins ?? []);
  const { identities = [] } = (await userById(workOf(c).db, userId)) ?? {};
  const used = settingsOf(c.env).providers.filter(({ issuer }) => identities.some((each) => each.issuer === issuer));
  const everywhere = { hasAppsLeft: facts.hasAppsLeft, providers: used.map(({ idpName }) => idpName) };
  return render(c, signedOutPage({ page: ACCOUNT_PAGE, open, everywhere }));
}

async function toResult(c: Context, userId: string): Promise<Response> {
  const result = { userId, expiresAt: Date.now() + RESULT_LASTS };
  await writeSealed(c, RESULT_COOKIE, result);
  return c.redirect(`${ACCOUNT_PAGE}/signed_out_everywhere`, 303);
}

/** Who was signed in to this browser a moment ago. It is no proof that they still are. */
async function lastUserId(c: Context): Promise<string | undefined> {
  return ((await readSession(c)) ?? (await readSealed(c, RESULT_COOKIE, Result)))?.userId;
}

/** `GET /auth/account/signed_out`: with OIDC_LOGOUT_RETURN, the provider has sent the person back. */
export async function finishSignOut(c: Context): Promise<Response> {
  const sessions = await readProviderSessions(c);
  const logins = sessions?.logins.filter(({ state }) => state !== c.req.query("state")) ?? [];
  if (sessions) await keepProviderSessions(c, { ...sessions, logins });
  return c.redirect(ACCOUNT_PAGE);
}

/** The reply's headers do all of this, so it holds whatever is down. GoToSocial is told meanwhile. */
async function leaveBrowser(c: Context, session?: Session): Promise<Login[]> {
  forgetPerson(c);
  disownAttempts(c);
  unparkGoToSocialCookie(c);
  dropGoToSocialCookie(c);
  clearSiteData(c, "cache", "storage");
  for (const cookie of [goToSocialCookie(c), ...(await forgetAppRequests(c))]) {
    if (cookie) c.executionCtx.waitUntil(clearSession(goToSocialSession(c, cookie)));
  }
  const providers = settingsOf(c.env).providers.map(({ id }) => id);
  const logins = (await readProviderSessions(c))?.logins ?? guessLogins(providers, session);
  await keepProviderSessions(c, { logins, distrusted: providers });
  return logins;
}

/** For a browser without that cookie. Its session, if it has one, knows the last provider. */
function guessLogins(providers: string[], session?: Session): Login[] {
  const used = session ? [session.provider] : providers;
  return used.map((provider) => ({ provider, state: randomToken(), idToken: session?.idToken }));
}

/** False if D1 did not answer in time, so that sessions in other browsers go on. */
async function tellD1(c: Context, session: Session | undefined, [last]: Login[]): Promise<boolean> {
  const { providers } = settingsOf(c.env);
  const issuer = providers.find(({ id }) => id === last?.provider)?.issuer;
  const identity = issuer && last?.subject ? { issuer, subject: last.subject } : undefined;
  try {
    await within(PATIENCE, signOutOfPages(workOf(c), session, identity));
    return true;
  } catch {
    return false;
  }
}

/** `POST /auth/backchannel-logout`. A valid token always gets 200, whether or not it changes anything. */
export async function takeLogout(c: Context): Promise<Response> {
  const token = (await readForm(c.req.raw)).get("logout_token") ?? "";
  const logout = await readLogoutToken(settingsOf(c.env).providers, token, (each) => readIdTokenAlgorithm(c.env, each));
  const work = workFor(c.env);
  const user = await logOut(work, logout, c.var.requestId);
  // Providers wait only a few seconds for the answer.
  if (user) c.executionCtx.waitUntil(revokeNow(work, user));
  return c.body(null);
}
