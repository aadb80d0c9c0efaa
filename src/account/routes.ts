import { Hono } from "hono/tiny";
import { settingsOf } from "../config/settings.ts";
import type { App, Context } from "../context.ts";
import { databaseOf, transact } from "../db/database.ts";
import { Failure } from "../failure.ts";
import { clearSession } from "../gotosocial/origin.ts";
import { forgetPerson } from "../http/cookies.ts";
import { accountPage } from "../pages/account-page.tsx";
import { hostOf, render } from "../pages/layout.tsx";
import { signOutUrl } from "../provider/redirects.ts";
import { keepSession, type Visitor } from "../session/session.ts";
import { signedIn } from "../session/signed-in.ts";
import { originCookie, originSession, unparkOriginCookie } from "../sign-in/origin-cookie.ts";
import { providerNamed, sendToProvider } from "../sign-in/start.ts";
import { endSessions } from "../users/actions/blocks.ts";
import { unlinkIdentity } from "../users/actions/identities.ts";
import { recentSignIns } from "../users/events.ts";

export const accountRoutes = new Hono<App>()
  .get("/", signedIn(show))
  .post("/link", signedIn(link))
  .post("/unlink", signedIn(unlink))
  .post("/sign_out", signedIn(signOut));

async function show(c: Context, { user, session }: Visitor): Promise<Response> {
  const { providers } = settingsOf(c.env);
  const signIns = await recentSignIns(databaseOf(c.env), user.id);
  const page = accountPage({ user, providers, signIns, noApp: session.noApp, host: hostOf(c) });
  return render(c, page, { formsLeadTo: providers.map(({ issuer }) => issuer) });
}

/** The provider is asked to prompt, or it would answer for whoever is signed in there. */
function link(c: Context, { user }: Visitor, form: URLSearchParams): Promise<Response> {
  return sendToProvider(c, providerNamed(c, form.get("provider")), { linkTo: user.id }, true);
}

async function unlink(c: Context, { user, session }: Visitor, form: URLSearchParams): Promise<Response> {
  const identity = { userId: user.id, issuer: form.get("issuer") ?? "", subject: form.get("subject") ?? "" };
  const keepOneAt = settingsOf(c.env).providers.map(({ issuer }) => issuer);
  if (!(await unlinkIdentity(databaseOf(c.env), identity, { keepOneAt }))) {
    throw new Failure("invalid_request", "That identity is not linked to you, or is your last way to sign in.");
  }
  // Unlinking has ended every session. This one goes on.
  await keepSession(c, { ...session, epoch: session.epoch + 1, noApp: false });
  return c.redirect("/auth/account", 303);
}

async function signOut(c: Context, { user, session }: Visitor): Promise<Response> {
  const db = databaseOf(c.env);
  const cookie = originCookie(c);
  const provider = settingsOf(c.env).providers.find(({ id }) => id === session.provider);
  const [atProvider] = await Promise.all([
    provider && signOutUrl(provider, session.idToken).catch(() => undefined),
    transact(db, [endSessions(user.id)]),
    cookie && clearSession(originSession(c, cookie)),
  ]);
  forgetPerson(c);
  unparkOriginCookie(c);
  return c.redirect(atProvider ?? "/auth/account", 303);
}
