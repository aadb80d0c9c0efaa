import { base64url, type JWK } from "jose";
import type { Bindings } from "../config/bindings.ts";
import { misconfigured } from "../config/read.ts";
import { signingKeyOf } from "../config/settings.ts";
import type { PrivateKey } from "../config/values.ts";
import { hash, sha256 } from "./crypto.ts";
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

export async function keyPairOf(env: Bindings): Promise<KeyPair> {
  return importKeyPair(signingKeyOf(env), "SIGNING_KEY");
}

// Plain AES-GCM: jose's JWE would add 5 KiB to the bundle, for algorithms that are not needed.

const encoder = new TextEncoder();

/** Derived from `SIGNING_KEY`, which only the Worker holds. GoToSocial knows `HANDOFF_SECRET` too. */
const sealingKey = onceAwaited(async (env: Bindings): Promise<CryptoKey> => {
  const bytes = await sha256(`gts-edge-auth cookies ${signingKeyOf(env).d}`);
  return crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
});

function cipher(name: string, iv: Uint8Array): SubtleCryptoEncryptAlgorithm {
  return { name: "AES-GCM", iv, additionalData: encoder.encode(name) };
}

/** Without the key, nobody can read the text, change it, or present it under another name. */
export async function seal(env: Bindings, name: string, text: string): Promise<string> {
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const box = await crypto.subtle.encrypt(cipher(name, iv), await sealingKey(env), encoder.encode(text));
  return `${base64url.encode(iv)}.${base64url.encode(new Uint8Array(box))}`;
}

/** Nothing if it is forged, or was sealed with another key. */
export async function unseal(env: Bindings, name: string, sealed: string): Promise<string | undefined> {
  const [iv = "", box = ""] = sealed.split(".");
  const key = await sealingKey(env);
  try {
    return new TextDecoder().decode(
      await crypto.subtle.decrypt(cipher(name, base64url.decode(iv)), key, base64url.decode(box)),
    );
  } catch {
    return undefined;
  }
}
