import { calculateJwkThumbprint, importJWK, type JWK } from "jose";
import { misconfigured } from "./config/read.ts";
import type { PrivateKey } from "./config/values.ts";

export const ALGORITHM = "ES256";

export interface KeyPair {
  privateKey: Awaited<ReturnType<typeof importJWK>>;
  publicJwk: JWK;
}

const imported = new WeakMap<PrivateKey, KeyPair>();

/** @param setting The name of the setting that holds the key. */
export async function importKeyPair(key: PrivateKey, setting: string): Promise<KeyPair> {
  const known = imported.get(key);
  if (known) return known;
  const privateKey = await importJWK({ ...key }, ALGORITHM).catch(() => {
    throw misconfigured([`${setting} is not a valid P-256 key.`]);
  });
  const { d: _, ...publicPart } = key;
  const publicJwk = { ...publicPart, kid: await calculateJwkThumbprint(publicPart), alg: ALGORITHM, use: "sig" };
  const pair = { privateKey, publicJwk };
  imported.set(key, pair);
  return pair;
}
