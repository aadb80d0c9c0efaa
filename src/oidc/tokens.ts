import { base64url, type JWTPayload } from "jose";
import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import type { Profile } from "../contract/profile.ts";
import { log } from "../lib/log.ts";
import { SECOND } from "../lib/time.ts";
import { type Answer, CLOCK_TOLERANCE, clientOf, readAnswer } from "./client.ts";
import type { Connection } from "./discovery.ts";
import { peek, type TokenKind, verifySignature } from "./keys.ts";
import { requestOptions } from "./peer.ts";
import { type Claims, isThin, toProfile } from "./profile.ts";

// What a code or a refresh token is traded for: an ID token, userinfo, and the next refresh token.

export interface RefreshToken {
  token: string;
  /** In milliseconds since 1970, where the provider states it. */
  expiresAt?: number;
}

export function hasTokens({ status, body }: Answer): boolean {
  return status === 200 && Boolean(body.id_token || body.access_token);
}

/** Keycloak's name for it, then Google's and Entra's. 0 stands for "never". */
export function refreshExpiry({ body }: Answer): number | undefined {
  const lifetime = Math.round((body.refresh_expires_in || body.refresh_token_expires_in || 0) * SECOND);
  return lifetime > 0 && Number.isSafeInteger(lifetime) ? Date.now() + lifetime : undefined;
}

/** A `sub`, `sid` or `jti` that is fit to be stored. */
export function identifier(claim: unknown): string | undefined {
  return typeof claim === "string" && claim.trim() && claim.length <= LIMITS.subjectLength ? claim : undefined;
}

export function refused(what: TokenKind | "callback", reason: string): Failure {
  const advice = /timestamp|"nbf"/.test(reason) ? " Check the provider's clock." : "";
  return new Failure("invalid_id_token", `The ${what} was refused: ${reason}.${advice}`);
}

/** oauth4webapi's message names the check that failed. Its `cause` holds claims and tokens, and is left behind. */
export function asRefusal(what: TokenKind | "callback", error: unknown): unknown {
  const isCheck = error instanceof oauth.OperationProcessingError || error instanceof oauth.UnsupportedOperationError;
  return isCheck ? refused(what, error.message) : error;
}

/**
 * OpenID Connect Core, section 3.1.3.7. oauth4webapi checks the claims, but never the signature.
 * @param from The sign-in whose code gave the token, or "refresh". A refreshed token need not have a nonce.
 */
export async function verifyIdToken(
  connection: Connection,
  token: string,
  from: { nonce: string } | "refresh",
): Promise<Claims & { sub: string }> {
  const { provider, metadata } = connection;
  const { algorithm, claims: stated } = peek(token, "ID token");
  const client: oauth.Client = { ...clientOf(provider), id_token_signed_response_alg: algorithm };
  if (provider.skipVerification) {
    const detail = `${nameOf(provider, "skipVerification")} IS ON: ID tokens' signatures and expiry are NOT CHECKED.`;
    log("warn", "verification_skipped", { provider: provider.id, detail });
    Object.assign(client, withoutExpiry());
  } else {
    await verifySignature(connection, token, "ID token");
  }

  const response = tokenResponseWith(token, stated);
  const processing =
    from === "refresh"
      ? oauth.processRefreshTokenResponse(metadata, client, response)
      : oauth.processAuthorizationCodeResponse(metadata, client, response, {
          expectedNonce: from.nonce,
          requireIdToken: true,
        });
  const claims = await processing.then(oauth.getValidatedIdTokenClaims).catch((error) => {
    throw asRefusal("ID token", error);
  });
  if (!claims?.sub.trim()) throw refused("ID token", 'it has no "sub"');
  if (claims.sub.length > LIMITS.subjectLength) {
    throw new Failure("too_large", `The subject is over ${LIMITS.subjectLength} characters.`);
  }
  return claims;
}

/** Stretches the time that counts as "now" back past 1970. It ends where it did, so "nbf" is still checked. */
function withoutExpiry(): Partial<oauth.Client> {
  const now = Date.now() / SECOND;
  return { [oauth.clockSkew]: -now, [oauth.clockTolerance]: now + CLOCK_TOLERANCE };
}

/**
 * The token endpoint's reply, in the strict form that oauth4webapi takes. Providers leave out the access token, make
 * up token types, and send an `auth_time` that is no number. None of that bears on who signed in.
 */
function tokenResponseWith(token: string, claims: JWTPayload): Response {
  const parts = token.split(".");
  const { auth_time: authTime, ...others } = claims;
  const isOdd = authTime !== undefined && !(typeof authTime === "number" && authTime >= 0);
  if (isOdd) parts[1] = base64url.encode(JSON.stringify(others));
  return Response.json({ id_token: parts.join("."), access_token: "unused", token_type: "bearer" });
}

export function usesUserinfo({ provider, metadata }: Connection): boolean {
  return provider.userinfo && metadata.userinfo_endpoint !== undefined;
}

/** The profile in an ID token's claims, with userinfo asked only if they leave a gap. */
export async function completeProfile(
  connection: Connection,
  claims: Claims & { sub: string },
  accessToken: string | undefined,
): Promise<Profile> {
  const { provider, metadata } = connection;
  const isNeeded = usesUserinfo(connection) && isThin(provider, metadata, claims);
  const userinfo = isNeeded ? await fetchUserinfo(connection, claims.sub, accessToken) : {};
  return toProfile(provider, metadata, claims, userinfo);
}

/** OpenID Connect Core, section 5.3. It fails rather than give nothing: missing groups would read as a demotion. */
export async function fetchUserinfo(
  connection: Connection,
  subject: string,
  accessToken: string | undefined,
): Promise<Claims> {
  const { provider, metadata } = connection;
  if (!accessToken) throw new NoUserinfo(provider);
  const client = clientOf(provider);
  const response = await oauth.userInfoRequest(metadata, client, accessToken, requestOptions(connection));
  const type = response.headers.get("Content-Type")?.toLowerCase() ?? "";
  if (response.status !== 200 || type.includes("html")) {
    throw new NoUserinfo(provider, await readAnswer(response, [accessToken]));
  }
  if (type.includes("application/jwt")) {
    const token = await response.clone().text();
    await verifySignature(connection, token, "userinfo reply");
    client.userinfo_signed_response_alg = peek(token, "userinfo reply").algorithm;
  }
  return oauth.processUserInfoResponse(metadata, client, subject, response).catch((error) => {
    throw asRefusal("userinfo reply", error);
  });
}

export class NoUserinfo extends Failure {
  /** @param answer What userinfo said. There is none if it could not be asked. */
  constructor(
    provider: ProviderSettings,
    readonly answer?: Answer,
  ) {
    const what = answer ? `userinfo (status ${answer.status})` : "access token, which userinfo needs";
    const advice = `If the ID token has all that is needed, set ${nameOf(provider, "userinfo")} to false.`;
    super("provider_unavailable", `${provider.idpName} gave no ${what}. ${advice}`, answer?.quote || undefined);
  }
}
