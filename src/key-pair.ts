import { calculateJwkThumbprint, importJWK, type JWK } from "jose";
import { misconfigured } from "./config/read.ts";
import type { PrivateKey } from "./config/values.ts";
import { onceAwaited } from "./once.ts";

export const ALGORITHM = "ES256";

export interface KeyPair {
  privateKey: Awaited<ReturnType<typeof importJWK>>;
  publicJwk: JWK;
}

const imported = onceAwaited(async (key: PrivateKey): Promise<KeyPair> => {
  const { d: _, ...publicPart } = key;
  return {
    privateKey: await importJWK({ ...key }, ALGORITHM),
    publicJwk: { ...publicPart, kid: await calculateJwkThumbprint(publicPart), alg: ALGORITHM, use: "sig" },
  };
});

/** @param setting The name of the setting that holds the key. */
export function importKeyPair(key: PrivateKey, setting: string): Promise<KeyPair> {
  return imported(key).catch(() => {
    throw misconfigured([`${setting} is not a valid P-256 key.`]);
  });
}
