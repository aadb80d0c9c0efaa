import { settingsOf } from "../config/settings.ts";
import { LINKING } from "../contract/paths.ts";
import { sealToken } from "../leaving/refresh-tokens.ts";
import { hash } from "../lib/crypto.ts";
import { exchange } from "../oidc/sign-in.ts";
import { noteIdTokenAlgorithm } from "../store/id-token-algorithms.ts";
import { assess } from "../users/admission/applicant.ts";
import { returnToIn, takeAttempt } from "../web/attempts.ts";
import type { Context } from "../web/context.ts";
import { waitingApp } from "../web/gotosocial-cookie.ts";
import { noteLogin } from "../web/provider-sessions.ts";
import { enter } from "./enter.ts";
import { finishLink } from "./link.ts";
import { nameFrom, namingFor } from "./naming.ts";
import { challengeOf, providerNamed } from "./start.ts";
import { issueTicket } from "./ticket.ts";

/** `GET /auth/callback`: the provider has sent the person back. */
export async function finishSignIn(c: Context): Promise<Response> {
  c.set("signIn", {});
  c.set("returnTo", returnToIn(c.req.query("state")));
  const settings = settingsOf(c.env);
  const attempt = await takeAttempt(c, c.req.query("state"));
  const provider = providerNamed(c, attempt.provider);
  c.set("signIn", { provider: provider.id });
  // The first release's states carry no `returnTo`.
  if (attempt.linkTo) c.set("returnTo", LINKING);

  // Asked meanwhile. A failure counts only once the provider has vouched, and can be logged under a name.
  const app = waitingApp(c, attempt.originCookie);
  app.catch(() => undefined);
  const { profile, idToken, algorithm, refresh, sid } = await exchange(
    provider,
    new URL(c.req.url).searchParams,
    challengeOf(c, attempt),
  );
  if (algorithm) c.executionCtx.waitUntil(noteIdTokenAlgorithm(c.env, provider, algorithm));
  await noteLogin(c, provider.id, profile.subject, idToken);
  const arrival = {
    attemptKey: await hash(attempt.state),
    requestId: c.var.requestId,
    provider,
    applicant: assess(profile, provider),
    refresh: refresh && {
      sealed: await sealToken(c.env, profile.subject, refresh.token),
      expiresAt: refresh.expiresAt,
    },
    sid,
  };
  if (attempt.linkTo) return finishLink(c, attempt.linkTo, arrival);

  const name = nameFrom(profile.names, settings);
  const entered = await enter(c, { ...arrival, naming: namingFor(name, settings) }, app);
  if (typeof entered !== "string") return entered;
  await issueTicket(c, arrival, name);
  return c.redirect(entered === "account_asked" ? "/auth/existing" : "/auth/username");
}
