import { compactVerify, createLocalJWKSet, decodeProtectedHeader, errors, type JSONWebKeySet } from "jose";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import { HOUR, MINUTE } from "../time.ts";
import type { Metadata } from "./discovery.ts";
import { callProvider, parseJson } from "./peer.ts";

const ALGORITHMS = [
  ...["RS", "PS", "ES"].flatMap((kind) => [`${kind}256`, `${kind}384`, `${kind}512`]),
  "EdDSA",
  "Ed25519",
];
const FRESH_FOR = HOUR;
const MISSES_A_MINUTE = 3;

type KeySet = ReturnType<typeof createLocalJWKSet>;

/** By `jwks_uri`. `misses` holds the times at which fresh keys did not help. */
const known = new Map<string, { keys: KeySet; staleAt: number; misses: number[] }>();

/** The algorithm that the token names. `what` is "ID token" or "userinfo reply". */
export function algorithmOf(token: string, what: string): string {
  if (token.split(".").length === 5) {
    throw new Failure(
      "invalid_id_token",
      `The ${what} is encrypted. At the provider, turn off encryption for this client.`,
    );
  }
  try {
    return String(decodeProtectedHeader(token).alg);
  } catch {
    throw new Failure("invalid_id_token", `The ${what} is not a JWT.`);
  }
}

export async function verifySignature(
  provider: ProviderSettings,
  metadata: Metadata,
  token: string,
  what: string,
): Promise<void> {
  const algorithm = algorithmOf(token, what);
  if (!ALGORITHMS.includes(algorithm)) {
    const how = /^HS\d{3}$/.test(algorithm)
      ? `signed with the client secret (${algorithm})`
      : "not signed with a known algorithm";
    throw new Failure(
      "invalid_id_token",
      `The ${what} is ${how}. At the provider, choose a signing key: RS256 or ES256.`,
    );
  }

  const now = Date.now();
  const last = known.get(metadata.jwks_uri);
  if (last && now < last.staleAt && (await isSignedBy(last.keys, token))) return;

  // The key may have been rotated a moment ago. Only refetches that do not help count towards the bound.
  const misses = last?.misses.filter((at) => now - at < MINUTE) ?? [];
  if (misses.length < MISSES_A_MINUTE) {
    const keys = createLocalJWKSet(await fetchKeys(provider, metadata));
    const signed = await isSignedBy(keys, token);
    known.set(metadata.jwks_uri, { keys, staleAt: now + FRESH_FOR, misses: signed ? misses : [...misses, now] });
    if (signed) return;
  }
  throw new Failure("invalid_id_token", `The ${what}'s signature matches none of the provider's keys.`);
}

export async function fetchKeys(provider: ProviderSettings, metadata: Metadata): Promise<JSONWebKeySet> {
  const { status, text } = await callProvider(provider, metadata.jwks_uri, { headers: { Accept: "application/json" } });
  // A key that cannot be understood is passed over, and does not spoil the others (RFC 7517, section 5).
  const keys = parseJson(v.object({ keys: v.array(v.looseObject({ kty: v.fallback(v.string(), "") })) }), text);
  if (status === 200 && keys) return keys;
  throw new Failure("provider_unavailable", `${provider.idpName} did not give its keys (status ${status}).`);
}

async function isSignedBy(keys: KeySet, token: string): Promise<boolean> {
  try {
    await compactVerify(token, keys);
    return true;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) return false;
    // The token names no key, so any of them may have signed it.
    for await (const key of error) {
      if (await compactVerify(token, key).catch(() => false)) return true;
    }
    return false;
  }
}
