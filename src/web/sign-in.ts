import { Hono } from "hono/tiny";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { settingsOf, takesPasswords } from "../config/settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import { ACCOUNT_PAGE, LINKING, ownPage, withApp } from "../contract/paths.ts";
import type { Profile } from "../contract/profile.ts";
import { type Attempting, logFailure, signInAttempt } from "../flows/attempts.ts";
import { linkOwnIdentity } from "../flows/identities.ts";
import { sealToken } from "../flows/refresh-tokens.ts";
import type { ProviderTokens } from "../flows/sign-in-step.ts";
import { hash, sessionKeyOf } from "../lib/crypto.ts";
import { readForm } from "../lib/http.ts";
import { log } from "../lib/log.ts";
import { MINUTE } from "../lib/time.ts";
import { isIssuer } from "../oidc/discovery.ts";
import { exchange } from "../oidc/sign-in.ts";
import { providerName } from "../pages/parts.tsx";
import { chooser } from "../pages/sign-in.tsx";
import { type CheckedProfile, checkProfile } from "../rules/profile.ts";
import { identityOf } from "../rules/sign-in.ts";
import { chosenName, nameFrom, namingFor } from "../rules/username.ts";
import { databaseOf } from "../store/database.ts";
import { noteIdTokenAlgorithm } from "../store/logouts.ts";
import { appRequestOf, isBrowser } from "./app-requests.ts";
import { type Attempt, appRequestIn, challengeOf, returnToIn, sendToProvider, takeAttempt } from "./attempts.ts";
import { showConsent, submitConsent } from "./consent.ts";
import { type App, type Context, providerNamed } from "./context.ts";
import { forgetPerson, tell } from "./cookies.ts";
import { enter } from "./enter.ts";
import {
  dropGoToSocialCookie,
  goToSocialCookie,
  parkGoToSocialCookie,
  takeGoToSocialCookie,
  waitingApp,
} from "./gotosocial-cookie.ts";
import { noStore } from "./middleware.ts";
import { refusePassword } from "./password.ts";
import { keepPendingSignIn } from "./pending-sign-in.ts";
import { noteLogin } from "./provider-sessions.ts";
import { answered, showExistingForm, showNameForm, submitExisting, submitName } from "./questions.ts";
import { languageOf, render } from "./render.ts";
import { findCurrentUser, keepSession } from "./session.ts";

export const signInRoutes = new Hono<App>()
  .get("/", (c) => c.redirect(ACCOUNT_PAGE))
  .get("/sign_in", noStore, startSignIn)
  .all("/sign_in", refusePassword)
  .all("/2fa", refusePassword)
  .get("/callback", noStore, (c) => finishSignIn(c).catch((error) => confirmRepeatedLink(c, error)))
  .post("/callback", noStore, redirectFormPost)
  .get("/consent", noStore, showConsent)
  .post("/consent", noStore, submitConsent)
  .get("/username", showNameForm)
  .post("/username", noStore, answered(submitName))
  .get("/existing", showExistingForm)
  .post("/existing", noStore, answered(submitExisting));

/** `GET /auth/sign_in`: straight to the provider, unless there is a choice to make. */
async function startSignIn(c: Context): Promise<Response> {
  // Whoever starts a sign-in may not be who used this browser last.
  forgetPerson(c);
  const { providers } = settingsOf(c.env);
  const { provider: id, iss, to, switch: switching } = c.req.query();
  // A provider's dashboard sends `iss` (OpenID Connect Core, section 4), and no app is behind that.
  const returnTo = ownPage(to) ?? (iss ? ACCOUNT_PAGE : undefined);
  c.set("returnTo", returnTo);
  const appRequest = appRequestOf(c);
  const taken = !returnTo && !appRequest && isBrowser(c) && (await takeGoToSocialCookie(c));
  // With the request's id in the address, Back and a reload stay with this app.
  if (taken) return c.redirect(withApp(`/auth/sign_in${new URL(c.req.url).search}`, taken), 303);
  if (!returnTo) parkGoToSocialCookie(c);

  // A password signs in to an app, and opens none of our pages.
  const passwords = takesPasswords(settingsOf(c.env)) && !returnTo;
  const switchAccount = switching !== undefined;
  const named = id ?? providers.find((each) => isIssuer(each, iss))?.id;
  const chosen = named ?? (providers.length === 1 && !passwords ? providers[0].id : undefined);
  const provider = providers.find((each) => each.id === chosen);
  if (!provider)
    return render(c, chooser({ providers, passwords, switchAccount, returnTo, appRequest }), { renewal: "background" });
  if (returnTo || appRequest) return sendToProvider(c, provider, {}, switchAccount);

  // Another app's request would change the state of this session, under the hand-off.
  dropGoToSocialCookie(c);
  return sendToProvider(c, provider, { originCookie: goToSocialCookie(c) }, switchAccount);
}

/** `GET /auth/callback`: the provider has sent the person back. */
async function finishSignIn(c: Context): Promise<Response> {
  c.set("signIn", {});
  c.set("returnTo", returnToIn(c.req.query("state")));
  c.set("appRequest", appRequestIn(c.req.query("state")));
  const settings = settingsOf(c.env);
  const started = await takeAttempt(c, c.req.query("state"));
  const provider = providerNamed(c, started.provider);
  c.set("signIn", { provider: provider.id });
  // The first release's states carry no `returnTo`.
  if (started.linkTo) c.set("returnTo", LINKING);

  // GoToSocial is asked meanwhile. Its failure counts only once the provider has said whose sign-in this is.
  const app = waitingApp(c, started.originCookie);
  app.catch(() => undefined);
  const { claims, profile, tokens, attempt, authTime } = await redeemCallback(c, provider, started);
  if (started.linkTo)
    return finishLink(c, started.linkTo, { db: databaseOf(c.env), attempt, input: { provider, profile } }, tokens);

  const answer = started.answer?.subject === profile.subject ? started.answer : undefined;
  const suggestion = answer?.username ?? nameFrom(claims.names, settings);
  const naming = answer?.username ? chosenName(answer.username, settings) : namingFor(suggestion, settings);
  const input = { provider, profile, authTime, naming, existing: answer && ("none" as const) };
  const entered = await enter(c, { attempt, input, tokens }, app).catch((error) => {
    if (asFailure(error).reason !== "login_too_old" || started.needsFreshLogin) throw error;
    return sendToProvider(c, provider, { originCookie: started.originCookie, needsFreshLogin: true }, false);
  });
  if (entered instanceof Response) return entered;
  await keepPendingSignIn(c, { provider: provider.id, profile, tokens, suggestion, since: Date.now() });
  return c.redirect(
    withApp(entered.question === "account_asked" ? "/auth/existing" : "/auth/username", appRequestOf(c)),
  );
}

interface Redeemed {
  claims: Profile;
  profile: CheckedProfile;
  tokens: ProviderTokens;
  attempt: Attempting["attempt"];
  authTime?: number;
}

/** Exchanges the callback's code for the person's claims. */
export async function redeemCallback(c: Context, provider: ProviderSettings, started: Attempt): Promise<Redeemed> {
  const query = new URL(c.req.url).searchParams;
  const {
    profile: claims,
    idToken,
    algorithm,
    refresh,
    sid,
    authTime,
  } = await exchange(provider, query, challengeOf(c, started));
  if (algorithm) c.executionCtx.waitUntil(noteIdTokenAlgorithm(c.env, provider, algorithm));
  await noteLogin(c, provider.id, claims.subject, idToken);

  const profile = checkProfile(claims, provider);
  c.set("account", profile.email?.address ?? claims.names[0]);
  const tokens: ProviderTokens = {
    refresh: refresh && {
      sealed: await sealToken(c.env, profile.subject, refresh.token),
      expiresAt: refresh.expiresAt,
    },
    sessionKey: sid && (await sessionKeyOf(sid)),
  };
  const attempt = await signInAttempt(identityOf({ provider, profile }), await hash(started.state), c.var.requestId);
  return { claims, profile, tokens, attempt, authTime };
}

/** The callback of an attempt that `userId` began on the account page, to add an identity. */
async function finishLink(c: Context, userId: string, who: Attempting, tokens: ProviderTokens): Promise<Response> {
  const current = await findCurrentUser(c);
  if (current?.user.id !== userId) {
    const failure = new Failure("sign_in_expired", "The session that began this link has ended.");
    await logFailure(who, failure).catch(() => undefined);
    throw failure;
  }
  await linkOwnIdentity(who, userId, tokens);
  const { requestId } = c.var;
  log("info", "sign_in", { outcome: "identity_added", provider: who.input.provider.id, user: userId, requestId });
  await keepSession(c, { ...current.session, noApp: false });
  return tell(c, languageOf(c).account.linked(who.input.provider.idpName), ACCOUNT_PAGE);
}

/** A double click at the provider sends its answer twice, and only the second reply is shown. Any other error stands. */
async function confirmRepeatedLink(c: Context, error: unknown): Promise<Response> {
  const mayBeRepeat = c.var.returnTo === LINKING && asFailure(error).code === "sign_in_expired";
  const current = mayBeRepeat && (await findCurrentUser(c));
  if (!current) throw error;
  const since = Math.max(current.session.signedInAt ?? Infinity, Date.now() - MINUTE);
  const linked = current.user.identities.find(({ lastSignInAt }) => (lastSignInAt ?? 0) > since);
  if (!linked) throw error;
  const provider = providerName(settingsOf(c.env).providers, linked.issuer);
  return tell(c, languageOf(c).account.linked(provider), ACCOUNT_PAGE);
}

/** `POST /auth/callback`, from a provider that answers with a form. Only the GET that follows has our cookies. */
async function redirectFormPost(c: Context): Promise<Response> {
  return c.redirect(`/auth/callback?${callbackQueryOf(await readForm(c.req.raw))}`, 303);
}

export function callbackQueryOf(form: URLSearchParams): URLSearchParams {
  const fields = ["code", "state", "iss", "error", "error_description"];
  return new URLSearchParams([...form].filter(([name]) => fields.includes(name)));
}
