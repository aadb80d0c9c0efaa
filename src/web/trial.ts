import type { MiddlewareHandler } from "hono";
import { Hono } from "hono/tiny";
import { settingsOf, siteOf } from "../config/settings.ts";
import type { Reply } from "../contract/api.ts";
import type { TrialLinks } from "../contract/doctor.ts";
import { newTrialToken, takeTrialToken, trySignIn } from "../flows/trial.ts";
import { readForm } from "../lib/http.ts";
import { trialPage } from "../pages/admin/trial.tsx";
import { nameFrom, namingFor } from "../rules/username.ts";
import { databaseOf } from "../store/database.ts";
import { takes } from "./api/json.ts";
import { isTrialState, sendToProvider, takeAttempt } from "./attempts.ts";
import { type App, type Context, providerNamed } from "./context.ts";
import { noStore } from "./middleware.ts";
import { passThrough } from "./pass-through.ts";
import { render } from "./render.ts";
import { callbackQueryOf, redeemCallback } from "./sign-in.ts";

const START = "/auth/trial";

/** `POST /auth/api/doctor/trial`: a link for each provider. */
export const issueTrialLinks = takes({}, async (_db, _body, c): Reply<typeof TrialLinks> => {
  const { providers, publicUrl } = settingsOf(c.env);
  const links = providers.map(async ({ id, idpName }) => ({
    provider: idpName,
    url: `${publicUrl}${START}?token=${await newTrialToken(c.env, id)}`,
  }));
  return { links: await Promise.all(links) };
});

/** The redirect URI is the usual one, so `state` tells a trial's callback from any other. */
const finishIfTrial: MiddlewareHandler<App> = (c, next) => (isTrialState(c.req.query("state")) ? finish(c) : next());

/** While OIDC is on, the usual route turns every posted callback into a GET. */
const redirectIfTrial: MiddlewareHandler<App> = async (c, next) => {
  if (siteOf(c.env).oidcEnabled) return next();
  const form = await readForm(c.req.raw);
  if (isTrialState(form.get("state") ?? "")) return c.redirect(`/auth/callback?${callbackQueryOf(form)}`, 303);
  return passThrough(c, new Request(c.req.raw, { body: form }));
};

/** These work while OIDC is off too, since a trial comes before the switch. */
export const trialRoutes = new Hono<App>()
  .get(START, noStore, start)
  .get("/auth/callback", finishIfTrial)
  .post("/auth/callback", redirectIfTrial);

async function start(c: Context): Promise<Response> {
  const providerId = await takeTrialToken(c.env, c.req.query("token") ?? "", c.var.requestId);
  return sendToProvider(c, providerNamed(c, providerId), { isTrial: true }, false);
}

async function finish(c: Context): Promise<Response> {
  const settings = settingsOf(c.env);
  const started = await takeAttempt(c, c.req.query("state"));
  const provider = providerNamed(c, started.provider);
  const { claims, profile, tokens, attempt } = await redeemCallback(c, provider, started);
  const naming = namingFor(nameFrom(claims.names, settings), settings);
  const input = { provider, profile, naming, passwordAccounts: settings.passwordAccounts };
  return render(c, trialPage(await trySignIn(databaseOf(c.env), attempt, input, tokens), claims));
}
