import type { JWK } from "jose";
import { misconfigured } from "./config/read.ts";
import type { PrivateKey } from "./config/values.ts";
import { hash } from "./crypto.ts";
import { onceAwaited } from "./once.ts";

export const ALGORITHM = "ES256";

export interface KeyPair {
  privateKey: CryptoKey;
  publicJwk: JWK;
}

// Not jose's importJWK and thumbprint, which bring every other kind of key into the bundle.
const imported = onceAwaited(async ({ crv, kty, x, y, d }: PrivateKey): Promise<KeyPair> => {
  // In this order, its hash is its thumbprint (RFC 7638, section 3.2).
  const publicPart = { crv, kty, x, y };
  const ecdsa = { name: "ECDSA", namedCurve: crv };
  return {
    privateKey: await crypto.subtle.importKey("jwk", { ...publicPart, d }, ecdsa, false, ["sign"]),
    publicJwk: { ...publicPart, kid: await hash(JSON.stringify(publicPart)), alg: ALGORITHM, use: "sig" },
  };
});

/** @param setting The name of the setting that holds the key. */
export function importKeyPair(key: PrivateKey, setting: string): Promise<KeyPair> {
  return imported(key).catch(() => {
    throw misconfigured([`${setting} is not a valid P-256 key.`]);
  });
}
