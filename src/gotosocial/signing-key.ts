import { calculateJwkThumbprint, importJWK, type JWK } from "jose";
import { misconfigured } from "../config/read.ts";
import { signingKeyOf } from "../config/settings.ts";
import type { Bindings } from "../context.ts";

export const ALGORITHM = "ES256";

interface KeyPair {
  privateKey: Awaited<ReturnType<typeof importJWK>>;
  publicJwk: JWK;
}

const imported = new WeakMap<Bindings, KeyPair>();

export async function keyPairOf(env: Bindings): Promise<KeyPair> {
  const known = imported.get(env);
  if (known) return known;
  const { d, ...publicPart } = signingKeyOf(env);
  const privateKey = await importJWK({ ...publicPart, d }, ALGORITHM).catch(() => {
    throw misconfigured(["SIGNING_KEY is not a valid P-256 key."]);
  });
  const pair = {
    privateKey,
    publicJwk: { ...publicPart, kid: await calculateJwkThumbprint(publicPart), alg: ALGORITHM, use: "sig" },
  };
  imported.set(env, pair);
  return pair;
}
