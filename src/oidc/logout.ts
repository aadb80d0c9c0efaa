import { errors, jwtVerify } from "jose";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { CLOCK_TOLERANCE } from "./client.ts";
import { connect, isIssuer } from "./discovery.ts";
import { peek, verifySignature } from "./keys.ts";
import { withQuery } from "./peer.ts";
import { isObject } from "./profile.ts";
import { identifier, refused } from "./tokens.ts";

const WHAT = "logout token";
const EVENT = "http://schemas.openid.net/event/backchannel-logout";
/** In seconds. Early drafts of the standard had no `exp`, and some providers still send none. */
const MAX_AGE = 10 * 60;
/** By its path, since Okta may be on any domain. It answers with an error page unless it gets the ID token. */
const OKTA_LOGOUT = /\/oauth2\/([^/]+\/)?v1\/logout$/;
/** Cognito names a logout in discovery, but wants a parameter of its own there. */
const COGNITO = /^https:\/\/[\w-]*cognito-idp\.[\w-]+\.amazonaws\.com\//;

/**
 * Where a browser signs out at the provider (OpenID Connect RP-Initiated Logout). There is no such place if the
 * provider has no logout, or would refuse this one.
 * @param back It is sent only on request: an address that is not registered at the provider is an error there.
 */
export async function signOutUrl(
  provider: ProviderSettings,
  idToken?: string,
  back?: { uri: string; state: string },
): Promise<string | undefined> {
  if (provider.logoutUrl) return provider.logoutUrl === "off" ? undefined : provider.logoutUrl;
  if (COGNITO.test(provider.issuer)) return undefined;
  const { end_session_endpoint: endpoint } = (await connect({ provider })).metadata;
  if (!endpoint || (!idToken && OKTA_LOGOUT.test(endpoint))) return undefined;
  const way = provider.logoutReturn && { post_logout_redirect_uri: back?.uri, state: back?.state };
  return withQuery(endpoint, { client_id: provider.clientId, id_token_hint: idToken, ...way });
}

/** It has a `subject`, a `sid`, or both. */
export interface Logout {
  provider: ProviderSettings;
  subject?: string;
  sid?: string;
  jti: string;
}

/**
 * OpenID Connect Back-Channel Logout, section 2.6. Anyone can post one, so its signature is checked always.
 * @param idTokenAlgorithmOf What signs that provider's ID tokens, if that is known.
 */
export async function readLogoutToken(
  providers: readonly ProviderSettings[],
  token: string,
  idTokenAlgorithmOf: (provider: ProviderSettings) => Promise<string | undefined>,
): Promise<Logout> {
  const { iss, aud } = peek(token, WHAT).claims;
  const provider = providers.find((each) => isIssuer(each, iss) && [aud].flat().includes(each.clientId));
  if (!provider) throw refused(WHAT, 'its "iss" and "aud" are those of no provider here');

  const connection = await connect({ provider });
  const { payload: claims, protectedHeader } = await jwtVerify(token, await verifySignature(connection, token, WHAT), {
    issuer: connection.metadata.issuer,
    audience: provider.clientId,
    maxTokenAge: MAX_AGE,
    clockTolerance: CLOCK_TOLERANCE,
    currentDate: new Date(Date.now()),
  }).catch((error) => {
    // jose's message names the check, and its copy of the claims is left behind.
    throw error instanceof errors.JOSEError ? refused(WHAT, error.message) : error;
  });
  const [subject, sid, jti] = [claims.sub, claims.sid, claims.jti].map(identifier);
  if (!isObject(claims.events) || !isObject(claims.events[EVENT])) throw refused(WHAT, 'its "events" has no logout');
  if ("nonce" in claims) throw refused(WHAT, 'it has a "nonce"');
  if (!subject && !sid) throw refused(WHAT, 'it has no "sub" or "sid"');
  if (!jti) throw refused(WHAT, 'it has no "jti"');
  // Last, so that no stranger can cause a read of storage.
  const expected = await idTokenAlgorithmOf(provider);
  if (expected && protectedHeader.alg !== expected) {
    throw refused(WHAT, `it is signed with ${protectedHeader.alg}, and the provider's last ID token with ${expected}`);
  }
  return { provider, subject, sid, jti };
}
