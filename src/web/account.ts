import { Hono } from "hono/tiny";
import { settingsOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { ACCOUNT_PAGE, LINKING } from "../contract/paths.ts";
import { unlinkIdentity } from "../flows/identities.ts";
import { withRole } from "../flows/roles.ts";
import { accountPage, unlinkPage } from "../pages/account.tsx";
import { identityIn, providerName } from "../pages/parts.tsx";
import { isAdminSession } from "../rules/roles.ts";
import { databaseOf } from "../store/database.ts";
import { recentSignIns } from "../store/events.ts";
import { unlinkedFrom } from "../store/identities.ts";
import { sendToProvider } from "./attempts.ts";
import type { App, Context } from "./context.ts";
import { providerNamed, workOf } from "./context.ts";
import { takeNotice, tell } from "./cookies.ts";
import { noStore } from "./middleware.ts";
import { languageOf, render } from "./render.ts";
import { type CurrentUser, findCurrentUser, idOf, keepSession, signedIn } from "./session.ts";
import {
  askToSignOutOfApps,
  explainNoSignOut,
  finishSignOut,
  showSignedOutOfApps,
  signOut,
  signOutOfApps,
} from "./sign-out.ts";

export const accountRoutes = new Hono<App>()
  .get("/", signedIn(show))
  .post("/link", signedIn(link))
  .get("/unlink", signedIn(askToUnlink))
  .post("/unlink", signedIn(unlink))
  .post("/sign_out", noStore, signOut)
  .get("/sign_out_everywhere", signedIn(askToSignOutOfApps))
  .post("/sign_out_everywhere", signedIn(signOutOfApps, explainNoSignOut))
  .get("/signed_out_everywhere", noStore, showSignedOutOfApps)
  .get("/signed_out", noStore, finishSignOut);

async function show(c: Context, { session, ...current }: CurrentUser): Promise<Response> {
  const { providers } = settingsOf(c.env);
  const user = await withRole(databaseOf(c.env), providers, current.user);
  const isAdmin = isAdminSession(user, providers, session);
  const signIns = await recentSignIns(databaseOf(c.env), user.id);
  const page = accountPage({ user, isAdmin, providers, signIns, session, notice: await takeNotice(c) });
  return render(c, page, { formsLeadTo: providers.map(({ issuer }) => issuer) });
}

/** The provider is asked to prompt, or it would answer for whoever is signed in there. */
function link(c: Context, { user }: CurrentUser, form: URLSearchParams): Promise<Response> {
  c.set("returnTo", LINKING);
  return sendToProvider(c, providerNamed(c, form.get("provider")), { linkTo: user.id }, true);
}

async function askToUnlink(c: Context, current: CurrentUser, query: URLSearchParams): Promise<Response> {
  const { providers } = settingsOf(c.env);
  const user = await withRole(databaseOf(c.env), providers, current.user);
  const identity = identityIn(query, user.identities);
  return identity ? render(c, unlinkPage(user, identity, providers)) : c.redirect(ACCOUNT_PAGE);
}

/** Safe to repeat, as a double click does. */
async function unlink(c: Context, { user, session }: CurrentUser, form: URLSearchParams): Promise<Response> {
  const { providers } = settingsOf(c.env);
  const linked = identityIn(form, user.identities);
  const keepOneAt = providers.map(({ issuer }) => issuer);
  if (linked) await unlinkIdentity(workOf(c), user, linked, { keepOneAt, sessionId: idOf(session) });
  const unlinked = identityIn(form, await unlinkedFrom(databaseOf(c.env), user.id));
  if (!unlinked) {
    throw new Failure("invalid_request", "That identity is not linked to you, or is your last way to sign in.");
  }
  // Unlinking has ended every other session. This one takes the new epoch.
  const current = await findCurrentUser(c);
  if (current) await keepSession(c, { ...current.session, noApp: false });
  return tell(c, languageOf(c).account.unlinked(providerName(providers, unlinked.issuer)), ACCOUNT_PAGE);
}
