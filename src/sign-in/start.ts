import type { ProviderSettings } from "../config/provider-settings.ts";
import { publicUrlOf, settingsOf, takesPasswords } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { ACCOUNT_PAGE, ownPage } from "../contract/paths.ts";
import { isIssuer } from "../oidc/discovery.ts";
import { type Challenge, signInUrl } from "../oidc/sign-in.ts";
import { chooser } from "../pages/sign-in.tsx";
import { type Attempt, limitStarts, newAttempt, type Purpose, saveAttempt } from "../web/attempts.ts";
import type { Context } from "../web/context.ts";
import { forgetPerson } from "../web/cookies.ts";
import { dropGoToSocialCookie, goToSocialCookie, parkGoToSocialCookie } from "../web/gotosocial-cookie.ts";
import { readProviderSessions } from "../web/provider-sessions.ts";
import { render } from "../web/render.ts";

/** `GET /auth/sign_in`: straight to the provider, unless there is a choice to make. */
export async function startSignIn(c: Context): Promise<Response> {
  // Whoever starts a sign-in may not be who used this browser last.
  forgetPerson(c);
  const { providers } = settingsOf(c.env);
  const { provider: id, iss, to, switch: switching } = c.req.query();
  // A provider's dashboard sends `iss` (OpenID Connect Core, section 4), and no app is behind that.
  const returnTo = ownPage(to) ?? (iss ? ACCOUNT_PAGE : undefined);
  c.set("returnTo", returnTo);
  if (!returnTo) parkGoToSocialCookie(c);

  // A password signs in to an app, and opens none of our pages.
  const passwords = takesPasswords(settingsOf(c.env)) && !returnTo;
  const switchAccount = switching !== undefined;
  const named = id ?? providers.find((each) => isIssuer(each, iss))?.id;
  const chosen = named ?? (providers.length === 1 && !passwords ? providers[0].id : undefined);
  const provider = providers.find((each) => each.id === chosen);
  if (!provider)
    return render(c, chooser({ providers, passwords, switchAccount, returnTo }), { renewal: "background" });
  if (returnTo) return sendToProvider(c, provider, {}, switchAccount);

  // Another app's request would change the state of this session, under the hand-off.
  dropGoToSocialCookie(c);
  return sendToProvider(c, provider, { originCookie: goToSocialCookie(c) }, switchAccount);
}

export async function sendToProvider(
  c: Context,
  provider: ProviderSettings,
  purpose: Purpose,
  switchAccount: boolean,
): Promise<Response> {
  await limitStarts(c);
  const attempt = await newAttempt(c, provider.id, purpose);
  const fresh = (await readProviderSessions(c))?.distrusted.includes(provider.id);
  // Discovery comes first, so that a provider which is down costs no KV write.
  const url = await signInUrl(provider, challengeOf(c, attempt), fresh ? "fresh" : switchAccount);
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
