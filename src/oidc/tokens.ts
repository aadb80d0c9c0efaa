import { base64url, errors, type JWTPayload, UnsecuredJWT } from "jose";
import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import type { Profile } from "../contract/profile.ts";
import { parseJson } from "../lib/http.ts";
import { log } from "../lib/log.ts";
import { SECOND } from "../lib/time.ts";
import { type Answer, postAsClient } from "./client.ts";
import type { Metadata } from "./discovery.ts";
import { peek, refuseClaims, refused, rulesFor, verifyJwt } from "./keys.ts";
import { callProvider } from "./peer.ts";
import { type Claims, isThin, toProfile } from "./profile.ts";

export interface RefreshToken {
  token: string;
  /** In milliseconds since 1970, where the provider states it. */
  expiresAt?: number;
}

export async function redeemCode(
  provider: ProviderSettings,
  metadata: Metadata,
  grant: { code: string; redirect_uri: string; code_verifier: string },
): Promise<{ idToken: string; accessToken?: string; refresh?: RefreshToken }> {
  const form = { grant_type: "authorization_code", ...grant };
  const answer = await postAsClient(provider, metadata, metadata.token_endpoint, form);
  if (!hasTokens(answer)) {
    if (answer.quote) log("warn", "token_refused", { provider: provider.id, detail: answer.quote });
    throw failureIn(provider, answer);
  }
  const { id_token: idToken, access_token: accessToken, refresh_token: token } = answer.body;
  if (!idToken) {
    throw new Failure(
      "invalid_id_token",
      `${provider.idpName} sent no ID token. Allow the openid scope for this client.`,
    );
  }
  return { idToken, accessToken, refresh: token ? { token, expiresAt: refreshExpiry(answer) } : undefined };
}

export function hasTokens({ status, body }: Answer): boolean {
  return status === 200 && Boolean(body.id_token || body.access_token);
}

/** Keycloak's name for it, then Google's and Entra's. 0 stands for "never". */
export function refreshExpiry({ body }: Answer): number | undefined {
  const lifetime = Math.round((body.refresh_expires_in || body.refresh_token_expires_in || 0) * SECOND);
  return lifetime > 0 && Number.isSafeInteger(lifetime) ? Date.now() + lifetime : undefined;
}

/** Why an answer holds no tokens. */
export function failureIn(provider: ProviderSettings, { status, body, quote, refuses }: Answer): Failure {
  const { idpName } = provider;
  if (refuses === "client") {
    const proof =
      provider.clientAuth === "private_key_jwt"
        ? `that it has the keys at ${provider.publicUrl}/auth/client-jwks`
        : nameOf(provider, "clientSecret");
    const advice = `Check ${nameOf(provider, "clientId")}, ${proof} and ${nameOf(provider, "clientAuth")}.`;
    return new Failure("misconfigured", `${idpName} refused the client. ${advice}`, quote);
  }
  if (refuses === "grant")
    return new Failure("sign_in_expired", `${idpName} says that its code is spent or too old.`, quote);
  return body.error && status < 500 && status !== 429
    ? new Failure("provider_refused", `${idpName} refused to give tokens.`, quote)
    : new Failure("provider_unavailable", `${idpName} gave no tokens (status ${status}).`, quote);
}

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

const USERINFO = "userinfo reply";

export function userinfoUrl(provider: ProviderSettings, metadata: Metadata): string | undefined {
  return provider.userinfo ? metadata.userinfo_endpoint : undefined;
}

/** The profile in an ID token's claims, with userinfo asked only if they leave a gap. */
export async function completeProfile(
  provider: ProviderSettings,
  metadata: Metadata,
  claims: Claims & { sub: string },
  accessToken: string | undefined,
): Promise<Profile> {
  const url = userinfoUrl(provider, metadata);
  if (!url || !isThin(provider, metadata, claims)) return toProfile(provider, metadata, claims, {});
  const userinfo = await fetchUserinfo(provider, metadata, url, accessToken);
  if (userinfo?.sub !== claims.sub) throw refused(USERINFO, 'its "sub" is missing or is someone else\'s');
  return toProfile(provider, metadata, claims, userinfo);
}

async function fetchUserinfo(
  provider: ProviderSettings,
  metadata: Metadata,
  url: string,
  accessToken: string | undefined,
): Promise<Claims | undefined> {
  // Going on without it would read missing groups as a demotion.
  const missing = (what: string): Failure => {
    const advice = `If the ID token has all that is needed, set ${nameOf(provider, "userinfo")} to false.`;
    return new Failure("provider_unavailable", `${provider.idpName} gave no ${what}. ${advice}`);
  };
  if (!accessToken) throw missing("access token, which userinfo needs");
  const { status, headers, text } = await callProvider(provider, url, {
    headers: { Accept: "application/json, application/jwt", Authorization: `Bearer ${accessToken}` },
  });
  const type = headers.get("Content-Type") ?? "";
  if (status !== 200 || type.includes("html")) throw missing(`userinfo (status ${status})`);
  const body = text.trim();
  if (!type.includes("application/jwt")) return parseJson(v.looseObject({}), body);

  // OpenID Connect Core, section 5.3.2: it need not name an issuer or an audience, but must not name another.
  const { iss, aud } = peek(body, USERINFO).claims;
  return verifyJwt(provider, metadata, body, USERINFO, {
    issuer: iss === undefined ? undefined : metadata.issuer,
    audience: aud === undefined ? undefined : provider.clientId,
  });
}
