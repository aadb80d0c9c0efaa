import type { ProviderSettings } from "../config/provider-settings.ts";
import { publicUrlOf, settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { Failure } from "../failure.ts";
import { forgetPerson } from "../http/cookies.ts";
import { chooser } from "../pages/chooser.tsx";
import { render } from "../pages/layout.tsx";
import { isIssuer } from "../provider/discovery.ts";
import { type Challenge, signInUrl } from "../provider/redirects.ts";
import { type Attempt, newAttempt, type Purpose, saveAttempt } from "./attempts.ts";
import { originCookie, parkOriginCookie } from "./origin-cookie.ts";
import { limitStarts } from "./rate-limit.ts";

/** `GET /auth/sign_in`: straight to the provider, unless there is a choice to make. */
export async function startSignIn(c: Context): Promise<Response> {
  // Whoever starts a sign-in may not be who used this browser last.
  forgetPerson(c);
  parkOriginCookie(c);
  const { providers, passwordSignIn } = settingsOf(c.env);
  const switchAccount = c.req.query("switch") !== undefined;
  // A provider's dashboard names itself (OpenID Connect Core, section 4).
  const named = c.req.query("provider") ?? providers.find((each) => isIssuer(each, c.req.query("iss")))?.id;
  const chosen = named ?? (providers.length === 1 && !passwordSignIn ? providers[0].id : undefined);
  const provider = providers.find(({ id }) => id === chosen);
  if (!provider) return render(c, chooser({ providers, passwords: passwordSignIn, switchAccount }));
  return sendToProvider(c, provider, { originCookie: originCookie(c) }, switchAccount);
}

export async function sendToProvider(
  c: Context,
  provider: ProviderSettings,
  purpose: Purpose,
  switchAccount: boolean,
): Promise<Response> {
  await limitStarts(c);
  const attempt = await newAttempt(c, provider.id, purpose);
  // Discovery comes first, so that a provider which is down costs no KV write.
  const url = await signInUrl(provider, challengeOf(c, attempt), switchAccount);
  await saveAttempt(c, attempt);
  return c.redirect(url);
}

export function challengeOf(c: Context, { state, nonce, verifier }: Attempt): Challenge {
  return { state, nonce, verifier, redirectUri: `${publicUrlOf(c.env)}/auth/callback` };
}

/** The provider that an attempt, a form or a session names. */
export function providerNamed(c: Context, id: string | null): ProviderSettings {
  const provider = settingsOf(c.env).providers.find((each) => each.id === id);
  if (!provider) throw new Failure("sign_in_expired", "That provider is no longer set up.");
  return provider;
}
