import { type JSONWebKeySet, SignJWT } from "jose";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import type { PrivateKey } from "../config/values.ts";
import { randomToken } from "../lib/crypto.ts";
import { ALGORITHM, importKeyPair } from "../lib/keys.ts";
import { SECOND } from "../lib/time.ts";
import type { Metadata } from "./discovery.ts";

/** In seconds. It allows for a provider whose clock is a minute ahead. */
const LIFETIME = 120;

/** The form fields of `private_key_jwt` (OpenID Connect Core, section 9). */
export async function assertClient(
  provider: ProviderSettings,
  metadata: Metadata,
  key: PrivateKey,
): Promise<Record<string, string>> {
  const { clientId } = provider;
  const { privateKey, publicJwk } = await importKeyPair(key, nameOf(provider, "clientKey"));
  const iat = Math.floor(Date.now() / SECOND);
  // The audience is the issuer, which was checked. A provider could name another's token endpoint as its own.
  const claims = { iss: clientId, sub: clientId, aud: metadata.issuer, jti: randomToken(), iat, exp: iat + LIFETIME };
  return {
    client_id: clientId,
    client_assertion_type: "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
    client_assertion: await new SignJWT(claims)
      .setProtectedHeader({ alg: ALGORITHM, kid: publicJwk.kid })
      .sign(privateKey),
  };
}

/** `GET /auth/client-jwks`: what providers check those assertions with. */
export async function clientKeySet(providers: readonly ProviderSettings[]): Promise<JSONWebKeySet> {
  const pairs = providers.flatMap((each) =>
    each.clientKey ? importKeyPair(each.clientKey, nameOf(each, "clientKey")) : [],
  );
  return { keys: (await Promise.all(pairs)).map(({ publicJwk }) => publicJwk) };
}
