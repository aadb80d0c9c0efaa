import {
  createLocalJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  errors,
  type JSONWebKeySet,
  type JWK,
  type JWTClaimVerificationOptions,
  type JWTPayload,
  jwtVerify,
} from "jose";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import { parseJson } from "../lib/http.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import type { Metadata } from "./discovery.ts";
import { Copies, callProvider, isYounger } from "./peer.ts";

const ALGORITHM = /^([RPE]S(256|384|512)|EdDSA|Ed25519)$/;

/** In seconds: a minute's difference between the clocks, and a little for the trip. */
const CLOCK_TOLERANCE = 65;

type What = "ID token" | "logout token" | "userinfo reply";

export function refused(what: What | "callback", reason: string): Failure {
  return new Failure("invalid_id_token", `The ${what} was refused: ${reason}.`);
}

/** A `sub`, `sid` or `jti` that is fit to be stored. */
export function identifier(claim: unknown): string | undefined {
  return typeof claim === "string" && claim.trim() && claim.length <= LIMITS.subjectLength ? claim : undefined;
}

/** What a token says of itself. None of it is checked. */
export function peek(token: string, what: What): { algorithm: string; claims: JWTPayload } {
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

/** That a token is from this provider, for this client, and in date. */
export function rulesFor(provider: ProviderSettings, metadata: Metadata): JWTClaimVerificationOptions {
  return {
    issuer: metadata.issuer,
    audience: provider.clientId,
    clockTolerance: CLOCK_TOLERANCE,
    currentDate: new Date(Date.now()),
  };
}

/** The claims of a token that one of the provider's keys signed, and that passes `rulesFor` and `more`. */
export async function verifyJwt(
  provider: ProviderSettings,
  metadata: Metadata,
  token: string,
  what: What,
  more: JWTClaimVerificationOptions,
): Promise<JWTPayload> {
  const { algorithm } = peek(token, what);
  if (!ALGORITHM.test(algorithm)) {
    const how = /^HS\d{3}$/.test(algorithm)
      ? `signed with the client secret (${algorithm})`
      : "not signed with a known algorithm";
    throw new Failure(
      "invalid_id_token",
      `The ${what} is ${how}. At the provider, choose a signing key: RS256 or ES256.`,
    );
  }
  const rules = { ...rulesFor(provider, metadata), ...more };
  return withKeys(provider, metadata, what, (keys) => open(token, what, keys, rules));
}

/** Gives nothing if none of these keys signed the token. */
async function open(
  token: string,
  what: What,
  keys: (...token: Parameters<KeySet>) => ReturnType<KeySet>,
  rules: JWTClaimVerificationOptions,
): Promise<JWTPayload | undefined> {
  try {
    return (await jwtVerify(token, keys, rules)).payload;
  } catch (error) {
    refuseClaims(what, error);
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) return undefined;
    // The token names no key, so any of them may have signed it.
    for await (const key of error) {
      const claims = await open(token, what, async () => key, rules);
      if (claims) return claims;
    }
    return undefined;
  }
}

/** Throws if `error` is about a claim. jose's message names the check, and its copy of the claims is left behind. */
export function refuseClaims(what: What, error: unknown): void {
  if (!(error instanceof errors.JWTClaimValidationFailed || error instanceof errors.JWTExpired)) return;
  throw refused(what, error.message + (error.message.includes("timestamp") ? ". Check the provider's clock" : ""));
}

/** The longest that a withdrawn key still vouches. */
const FRESH_FOR = HOUR;
const MISSES_A_MINUTE = 3;
/** 2048 bits, in base64. */
const SHORTEST_MODULUS = 342;
const NO_KEY = "The provider publishes no key. Give this client a signing key there: RS256 or ES256.";

// A key that cannot be understood is passed over, and does not spoil the others (RFC 7517, section 5).
const Published = v.object({
  keys: v.nullish(v.array(v.fallback(v.looseObject({ kty: v.string() }), { kty: "" })), []),
});

export type KeySet = ReturnType<typeof createLocalJWKSet>;

const copies = new Copies((document) => createLocalJWKSet(v.parse(Published, document)));

/** By `jwks_uri`, the times at which fresh keys did not help. */
const missed = new Map<string, number[]>();

/**
 * Tries `open` with the known keys and then, since one may have been rotated a moment ago, with fresh ones.
 * @param what The kind of token that `open` is for.
 */
export async function withKeys<Result>(
  provider: ProviderSettings,
  metadata: Metadata,
  what: string,
  open: (keys: KeySet) => Promise<Result | undefined>,
): Promise<Result> {
  const { jwks_uri: uri } = metadata;
  const known = await copies.read(provider, uri, FRESH_FOR);
  let keys = known && isYounger(known, FRESH_FOR) ? known.value : undefined;
  const opened = keys && (await open(keys));
  if (opened) return opened;

  // Only refetches that do not help count towards the bound.
  const misses = (): number[] => missed.get(uri)?.filter((at) => Date.now() - at < MINUTE) ?? [];
  if (misses().length < MISSES_A_MINUTE) {
    keys = await copies.renew(provider, uri, () => fetchKeys(provider, metadata));
    const result = await open(keys);
    if (result) return result;
    missed.set(uri, [...misses(), Date.now()]);
  }
  const fault = keys && faultIn(keys.jwks());
  throw new Failure("invalid_id_token", fault ?? `The ${what}'s signature matches none of the provider's keys.`);
}

export async function renewKeys(provider: ProviderSettings, metadata: Metadata, age: number): Promise<void> {
  const known = await copies.read(provider, metadata.jwks_uri, age);
  if (known && isYounger(known, age)) return;
  await copies.renew(provider, metadata.jwks_uri, () => fetchKeys(provider, metadata));
}

async function fetchKeys(provider: ProviderSettings, metadata: Metadata): Promise<JSONWebKeySet> {
  const { status, text } = await callProvider(provider, metadata.jwks_uri, { headers: { Accept: "application/json" } });
  const keys = parseJson(Published, text);
  if (status === 200 && keys) return keys;
  const what = status === 200 ? "its jwks_uri holds no key set" : `status ${status}`;
  throw new Failure("provider_unavailable", `${provider.idpName} did not give its keys (${what}).`);
}

/** For `doctor`. A weak key beside a good one may be an old one that signs nothing. */
export async function countKeys(provider: ProviderSettings, metadata: Metadata): Promise<number> {
  const published = await fetchKeys(provider, metadata);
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
