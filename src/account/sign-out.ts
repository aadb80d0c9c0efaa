import { sql } from "drizzle-orm";
import { settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { randomToken } from "../crypto.ts";
import { databaseOf, transact } from "../db/database.ts";
import { clearSession } from "../gotosocial/origin.ts";
import { forgetPerson } from "../http/cookies.ts";
import { readOwnForm } from "../http/same-origin.ts";
import { clearSiteData } from "../http/site-data.ts";
import { leftOpen, PATIENCE } from "../session/left-open.ts";
import { readSession, type Session } from "../session/session.ts";
import { isMeantFor } from "../session/signed-in.ts";
import { keepTraces, type Login, readTraces } from "../session/traces.ts";
import { disownAttempts } from "../sign-in/attempts.ts";
import { ACCOUNT_PAGE, ownPage, signInPath } from "../sign-in/errand.ts";
import { dropOriginCookie, originCookie, originSession, unparkOriginCookie } from "../sign-in/origin-cookie.ts";
import { within } from "../time.ts";
import { endSessions } from "../users/actions/blocks.ts";

/** `POST /auth/account/sign_out`. It needs no session, and does the same each time. With `switch`, a sign-in follows. */
export async function signOut(c: Context): Promise<Response> {
  const form = await readOwnForm(c);
  const session = await readSession(c);
  closeBrowser(c);
  const providers = settingsOf(c.env).providers.map(({ id }) => id);
  const logins = (await readTraces(c))?.logins ?? guessLogins(providers, session);
  await keepTraces(c, { logins, distrusted: providers });

  const isOwn = session && isMeantFor(session.userId, form);
  const [open, endedElsewhere] = await Promise.all([leftOpen(c, logins), !isOwn || endElsewhere(c, session)]);
  if (!endedElsewhere) return c.redirect(`${ACCOUNT_PAGE}?here_only`, 303);
  if (form.has("switch")) {
    return c.redirect(signInPath(ownPage(form.get("switch")) ?? ACCOUNT_PAGE, { switchAccount: true }), 303);
  }
  // A provider may not send the person back, so they go there only if we have nothing more to tell them.
  return c.redirect((open.length === 1 && open[0]?.signOutAt) || ACCOUNT_PAGE, 303);
}

/** `GET /auth/account/signed_out`: with OIDC_LOGOUT_RETURN, the provider has sent the person back. */
export async function finishSignOut(c: Context): Promise<Response> {
  const traces = await readTraces(c);
  const logins = traces?.logins.filter(({ state }) => state !== c.req.query("state")) ?? [];
  if (traces) await keepTraces(c, { ...traces, logins });
  return c.redirect(ACCOUNT_PAGE);
}

/** The reply's headers do all of this, so it holds whatever is down. GoToSocial is told meanwhile. */
function closeBrowser(c: Context): void {
  forgetPerson(c);
  disownAttempts(c);
  unparkOriginCookie(c);
  dropOriginCookie(c);
  clearSiteData(c, "cache", "storage");
  const cookie = originCookie(c);
  if (cookie) c.executionCtx.waitUntil(clearSession(originSession(c, cookie)));
}

/** For a browser without traces. Its session, if it has one, knows the last provider. */
function guessLogins(providers: string[], session?: Session): Login[] {
  const used = session ? [session.provider] : providers;
  return used.map((provider) => ({ provider, state: randomToken(), idToken: session?.idToken }));
}

/** Ends the user's sessions in other browsers. A cookie that is sent again is out of date, and writes nothing. */
async function endElsewhere(c: Context, { userId, epoch }: Session): Promise<boolean> {
  try {
    const statements = [endSessions(userId, sql`session_epoch = ${epoch}`)];
    await within(PATIENCE, transact(databaseOf(c.env), statements, { repeatable: true }));
    return true;
  } catch {
    return false;
  }
}
