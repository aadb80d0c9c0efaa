import { base64url, calculateJwkThumbprint, importJWK, type JWK } from "jose";
import type { Bindings } from "../config/bindings.ts";
import { misconfigured } from "../config/read.ts";
import { signingKeyOf } from "../config/settings.ts";
import type { PrivateKey } from "../config/values.ts";
import { sha256 } from "./crypto.ts";
import { onceAwaited } from "./once.ts";

export const ALGORITHM = "ES256";

export interface KeyPair {
  privateKey: CryptoKey;
  publicJwk: JWK;
}

const imported = onceAwaited(async ({ crv, kty, x, y, d }: PrivateKey): Promise<KeyPair> => {
  const publicPart = { crv, kty, x, y };
  return {
    privateKey: (await importJWK({ ...publicPart, d }, ALGORITHM)) as CryptoKey,
    publicJwk: { ...publicPart, kid: await calculateJwkThumbprint(publicPart), alg: ALGORITHM, use: "sig" },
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

// Stored refresh tokens and cookies are sealed in this format, so it must not change.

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
