import {
  compactVerify,
  createLocalJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  errors,
  type JSONWebKeySet,
  type JWK,
  type JWTPayload,
} from "jose";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { Copies, isYounger } from "../lib/copies.ts";
import { parseJson } from "../lib/http.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import type { Connection, Metadata } from "./discovery.ts";
import { cacheFor, callProvider } from "./peer.ts";

// jose checks signatures. oauth4webapi's own check refuses a token that names no key when there are several, and
// would not see a rotated key for a minute.

const ALGORITHM = /^([RPE]S(256|384|512)|EdDSA|Ed25519)$/;

/** The longest that a withdrawn key is still trusted. */
const FRESH_FOR = HOUR;
const MISSES_A_MINUTE = 3;
/** 2048 bits, in base64. */
const SHORTEST_MODULUS = 342;
const NO_KEY = "The provider publishes no key. Give this client a signing key there: RS256 or ES256.";

// A key that cannot be understood is passed over, and does not spoil the others (RFC 7517, section 5).
const Published = v.object({
  keys: v.nullish(v.array(v.fallback(v.looseObject({ kty: v.string() }), { kty: "" })), []),
});

type KeySet = ReturnType<typeof createLocalJWKSet>;

export type TokenKind = "ID token" | "logout token" | "userinfo reply";

const copies = new Copies((document) => createLocalJWKSet(v.parse(Published, document)));

/** By `jwks_uri`, the times at which fresh keys did not help. */
const missed = new Map<string, number[]>();

/** What a token says of itself. None of it is checked. */
export function peek(token: string, what: TokenKind): { algorithm: string; claims: JWTPayload } {
  if (token.split(".").length === 5) {
    throw new Failure(
      "invalid_id_token",
      `The ${what} is encrypted. At the provider, turn off encryption for this client.`,
    );
  }
  try {
    return { algorithm: String(decodeProtectedHeader(token).alg), claims: decodeJwt(token) };
  } catch {
    throw new Failure("invalid_id_token", `The ${what} is not a JWT.`);
  }
}

/** Gives the provider's key that signed the token. It checks no claim. */
export async function verifySignature(connection: Connection, token: string, what: TokenKind): Promise<CryptoKey> {
  requireKnownAlgorithm(peek(token, what).algorithm, what);
  const { jwks_uri: uri } = connection.metadata;
  const known = await copies.read(cacheFor(connection), uri, FRESH_FOR);
  let keys = known && isYounger(known, FRESH_FOR) ? known.value : undefined;
  const knownSigner = keys && (await findSigner(token, keys));
  if (knownSigner) return knownSigner;

  // A key may have been rotated a moment ago. Only fetches that do not help count towards the bound.
  const misses = (): number[] => missed.get(uri)?.filter((at) => Date.now() - at < MINUTE) ?? [];
  if (misses().length < MISSES_A_MINUTE) {
    keys = await copies.renew(cacheFor(connection), uri, () => fetchKeys(connection));
    const signer = await findSigner(token, keys);
    if (signer) return signer;
    missed.set(uri, [...misses(), Date.now()]);
  }
  const fault = keys && faultIn(keys.jwks());
  throw new Failure("invalid_id_token", fault ?? `The ${what}'s signature matches none of the provider's keys.`);
}

function requireKnownAlgorithm(algorithm: string, what: TokenKind): void {
  if (ALGORITHM.test(algorithm)) return;
  const how = /^HS\d{3}$/.test(algorithm)
    ? `signed with the client secret (${algorithm})`
    : "not signed with a known algorithm";
  throw new Failure(
    "invalid_id_token",
    `The ${what} is ${how}. At the provider, choose a signing key: RS256 or ES256.`,
  );
}

async function findSigner(token: string, keys: KeySet): Promise<CryptoKey | undefined> {
  try {
    return (await compactVerify(token, keys)).key;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) return undefined;
    // The token names no key, so any of them may have signed it.
    for await (const key of error) {
      if (await compactVerify(token, key).catch(() => false)) return key;
    }
    return undefined;
  }
}

/** Fetches the keys, unless there is a copy younger than `age`. */
export async function renewKeys(connection: Connection, age: number): Promise<void> {
  const { jwks_uri: uri } = connection.metadata;
  const known = await copies.read(cacheFor(connection), uri, age);
  if (known && isYounger(known, age)) return;
  await copies.renew(cacheFor(connection), uri, () => fetchKeys(connection));
}

async function fetchKeys(connection: Connection): Promise<JSONWebKeySet> {
  const { provider, metadata } = connection;
  const { status, text } = await callProvider(connection, metadata.jwks_uri, {
    headers: { Accept: "application/json" },
  });
  const keys = parseJson(Published, text);
  if (status === 200 && keys) return keys;
  const what = status === 200 ? "its jwks_uri holds no key set" : `status ${status}`;
  throw new Failure("provider_unavailable", `${provider.idpName} did not give its keys (${what}).`);
}

/** For `doctor`. A weak key beside a good one may be an old one that signs nothing. */
export async function countKeys(provider: ProviderSettings, metadata: Metadata): Promise<number> {
  const published = await fetchKeys({ provider, metadata });
  const good = published.keys.filter((key) => isForSigning(key) && !isWeak(key)).length;
  if (good > 0) return good;
  throw new Failure("misconfigured", faultIn(published) ?? NO_KEY);
}

/** What in a key set would explain that a good token matches none of it. */
function faultIn({ keys }: JSONWebKeySet): string | undefined {
  const signing = keys.filter(isForSigning);
  if (signing.length === 0) return NO_KEY;
  return signing.some(isWeak)
    ? "The provider's RSA key has under 2048 bits, which is too weak. Replace it there."
    : undefined;
}

function isForSigning({ use }: JWK): boolean {
  return use !== "enc";
}

function isWeak({ n }: JWK): boolean {
  return typeof n === "string" && n.length < SHORTEST_MODULUS;
}
