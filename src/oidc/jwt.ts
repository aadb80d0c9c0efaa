import {
  decodeJwt,
  decodeProtectedHeader,
  errors,
  type JWTClaimVerificationOptions,
  type JWTPayload,
  jwtVerify,
} from "jose";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import type { Metadata } from "./discovery.ts";
import { type KeySet, withKeys } from "./keys.ts";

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
