import type { Bindings } from "../config/bindings.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { hash } from "../lib/crypto.ts";
import { DAY, HOUR, SECOND, within } from "../lib/time.ts";

// The algorithm that signed each provider's last ID token, which its logout tokens must use too. It is in KV because
// a logout token arrives at another of Cloudflare's locations than the sign-in did. If KV fails, nothing is refused.

const TIMEOUT = SECOND;
const KEPT_FOR = 90 * DAY;
/** For this long, an isolate does not ask KV again about an algorithm that it has noted. */
const TRUSTED_FOR = HOUR;

const noted = new Map<string, { algorithm: string; at: number }>();

export async function readIdTokenAlgorithm(env: Bindings, provider: ProviderSettings): Promise<string | undefined> {
  if (!env.SIGN_INS) return undefined;
  return (await within(TIMEOUT, env.SIGN_INS.get(await keyOf(provider))).catch(() => null)) ?? undefined;
}

/** It writes only a change, since the free plan allows few writes. */
export async function noteIdTokenAlgorithm(
  env: Bindings,
  provider: ProviderSettings,
  algorithm: string,
): Promise<void> {
  const key = await keyOf(provider);
  const last = noted.get(key);
  if (last?.algorithm === algorithm && Date.now() - last.at < TRUSTED_FOR) return;
  noted.set(key, { algorithm, at: Date.now() });
  if ((await readIdTokenAlgorithm(env, provider)) === algorithm) return;
  await env.SIGN_INS?.put(key, algorithm, { expirationTtl: KEPT_FOR / SECOND }).catch(() => undefined);
}

async function keyOf({ issuer, clientId }: ProviderSettings): Promise<string> {
  return `id-token-algorithm:${await hash(`${issuer} ${clientId}`)}`;
}
