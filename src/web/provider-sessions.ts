import * as v from "valibot";
import { publicUrlOf, settingsOf } from "../config/settings.ts";
import { randomToken } from "../lib/crypto.ts";
import { DAY, SECOND, within } from "../lib/time.ts";
import { signOutUrl } from "../oidc/logout.ts";
import type { LeftOpen } from "../pages/account.tsx";
import { appRequestOf } from "./app-requests.ts";
import type { Context } from "./context.ts";
import { clearSiteData, readSealed, writeSealed } from "./cookies.ts";

const COOKIE = "providers";
const LIFETIME = 30 * DAY;

/** Sealing adds a third, and a browser drops a cookie of over 4 KB. */
const LONGEST_ID_TOKEN = 2000;

const Login = v.object({
  provider: v.string(),
  /** Comes back with the person once the provider has signed them out. */
  state: v.string(),
  /** Only the newest has these two. Some providers sign out only with the ID token as a hint. */
  subject: v.optional(v.string()),
  idToken: v.optional(v.string()),
});

/** What a browser may have left open at the providers, whose sessions outlast ours. It lets nobody in. */
const ProviderSessions = v.object({
  /** Newest first. */
  logins: v.array(Login),
  /** The providers that have not been asked for a fresh login since the last sign-out. */
  distrusted: v.array(v.string()),
  expiresAt: v.number(),
});

export type Login = v.InferOutput<typeof Login>;
export type ProviderSessions = Omit<v.InferOutput<typeof ProviderSessions>, "expiresAt">;

export function readProviderSessions(c: Context): Promise<ProviderSessions | undefined> {
  return readSealed(c, COOKIE, ProviderSessions);
}

export function keepProviderSessions(c: Context, sessions: ProviderSessions): Promise<void> {
  return writeSealed(c, COOKIE, { ...sessions, expiresAt: Date.now() + LIFETIME });
}

/** The provider has vouched for someone, so it has a session in this browser, whether or not they are let in here. */
export async function noteLogin(c: Context, provider: string, subject: string, idToken: string): Promise<void> {
  const { logins = [], distrusted = [] } = (await readProviderSessions(c)) ?? {};
  const [last] = logins;
  // Where GoToSocial serves the consent page, Back would show one that greets the last person, and acts for this one.
  if (!appRequestOf(c) && last && (last.provider !== provider || last.subject !== subject)) clearSiteData(c, "cache");
  const hint = idToken.length <= LONGEST_ID_TOKEN ? idToken : undefined;
  const others = logins.filter((each) => each.provider !== provider);
  await keepProviderSessions(c, {
    logins: [
      { provider, state: randomToken(), subject, idToken: hint },
      ...others.map(({ provider, state }) => ({ provider, state })),
    ],
    distrusted: distrusted.filter((id) => id !== provider),
  });
}

/** Someone who signs out is about to walk away, so nothing is waited for longer than this. */
export const PATIENCE = 3 * SECOND;

/** The providers at which this browser may still be signed in. */
export function leftOpen(c: Context, logins: Login[]): Promise<LeftOpen[]> {
  const uri = `${publicUrlOf(c.env)}/auth/account/signed_out`;
  return Promise.all(
    logins.flatMap(({ provider: id, idToken, state }) =>
      settingsOf(c.env)
        .providers.filter((provider) => provider.id === id)
        .map(async (provider) => ({
          name: provider.idpName,
          signOutAt: await within(PATIENCE, signOutUrl(provider, idToken, { uri, state })).catch(() => undefined),
        })),
    ),
  );
}
