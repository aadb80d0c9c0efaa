import { base64url, errors, type JWTPayload, UnsecuredJWT } from "jose";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import { log } from "../lib/log.ts";
import type { Claims } from "./claims.ts";
import type { Metadata } from "./discovery.ts";
import { peek, refuseClaims, refused, rulesFor, verifyJwt } from "./jwt.ts";

const WHAT = "ID token";
const REQUIRED = { requiredClaims: ["sub", "iat", "exp"] };

/** OpenID Connect Core, section 3.1.3.7, but for the nonce, which a refreshed token need not have. */
export async function verifyIdToken(
  provider: ProviderSettings,
  metadata: Metadata,
  token: string,
): Promise<Claims & { sub: string }> {
  const claims = provider.skipVerification
    ? readUnverified(provider, metadata, token)
    : await verifyJwt(provider, metadata, token, WHAT, REQUIRED);
  const { sub, aud, azp } = claims;
  if (Array.isArray(aud) && aud.length > 1 && azp !== provider.clientId) {
    throw refused(WHAT, 'it has several audiences, and "azp" is not this client');
  }
  if (typeof sub !== "string" || sub.trim() === "") throw refused(WHAT, 'it has no "sub"');
  if (sub.length > LIMITS.subjectLength) {
    throw new Failure("too_large", `The subject is over ${LIMITS.subjectLength} characters.`);
  }
  return { ...claims, sub };
}

/** Every check but the signature and the expiry, which jose makes last. */
function readUnverified(provider: ProviderSettings, metadata: Metadata, token: string): JWTPayload {
  const detail = `${nameOf(provider, "skipVerification")} IS ON: ID tokens' signatures and expiry are NOT CHECKED.`;
  log("warn", "verification_skipped", { provider: provider.id, detail });
  const { claims } = peek(token, WHAT);
  const unsigned = `${base64url.encode('{"alg":"none"}')}.${token.split(".")[1]}.`;
  try {
    return UnsecuredJWT.decode(unsigned, { ...rulesFor(provider, metadata), ...REQUIRED }).payload;
  } catch (error) {
    if (error instanceof errors.JWTExpired) return claims;
    refuseClaims(WHAT, error);
    throw refused(WHAT, "it is malformed");
  }
}
