import { publicUrlOf, settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { signOutUrl } from "../provider/redirects.ts";
import { SECOND, within } from "../time.ts";
import type { Login } from "./traces.ts";

/** Someone who signs out is about to walk away, so nothing is waited for longer than this. */
export const PATIENCE = 3 * SECOND;

export interface LeftOpen {
  name: string;
  /** Absent if the provider has no logout, or does not answer. */
  signOutAt?: string;
}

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
