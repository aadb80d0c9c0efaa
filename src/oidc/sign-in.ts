import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import type { Profile } from "../contract/profile.ts";
import { behindReply } from "../lib/copies.ts";
import { log } from "../lib/log.ts";
import { MINUTE, SECOND } from "../lib/time.ts";
import { type Answer, clientOf, failureIn, sendAsClient } from "./client.ts";
import { type Connection, connect, type Metadata } from "./discovery.ts";
import { peek, renewKeys } from "./keys.ts";
import { requestOptions, withQuery } from "./peer.ts";
import {
  asRefusal,
  completeProfile,
  hasTokens,
  identifier,
  type RefreshToken,
  refreshExpiry,
  verifyIdToken,
} from "./tokens.ts";

// The authorization code flow: the request that a browser takes to the provider, and the callback that it brings back.

/** The values that tie the provider's answer to one attempt. */
export interface Challenge {
  state: string;
  nonce: string;
  verifier: string;
  redirectUri: string;
}

/** A sign-in that starts renews older copies, so they are still fresh at its callback. */
const RENEW_AFTER = 5 * MINUTE;
/** oauth4webapi would refuse a callback for others, such as an `id_token` that nobody asked for. */
const CALLBACK_PARAMETERS = ["state", "iss", "code", "error", "error_description"];

const GOOGLE = "https://accounts.google.com";
const ENTRA = /^https:\/\/login\.microsoftonline\./;

/** `switchAccount` lets the person choose another account; "fresh" has them log in even if they have a session. */
export async function signInUrl(
  provider: ProviderSettings,
  challenge: Challenge,
  switchAccount: boolean | "fresh",
): Promise<string> {
  // Any copy of the metadata will do here. What the callback needs is fetched while the person logs in.
  const { metadata } = await connect({ provider }, Infinity);
  behindReply(connect({ provider }, RENEW_AFTER).then((fresh) => renewKeys(fresh, RENEW_AFTER)));
  return withQuery(metadata.authorization_endpoint, {
    response_type: "code",
    client_id: provider.clientId,
    redirect_uri: challenge.redirectUri,
    scope: scopesFor(provider, metadata).join(" "),
    state: challenge.state,
    nonce: challenge.nonce,
    code_challenge: await oauth.calculatePKCECodeChallenge(challenge.verifier),
    code_challenge_method: "S256",
    prompt: promptFor(provider, metadata, switchAccount),
    access_type: provider.recheck && provider.issuer === GOOGLE ? "offline" : undefined,
  });
}

/** Google, GitLab and Keycloak refuse the whole request over a scope that they do not know. */
export function scopesFor(provider: ProviderSettings, metadata: Metadata): string[] {
  const ifKnown = (scope: string): string[] => (metadata.scopes_supported?.includes(scope) === false ? [] : [scope]);
  const scopes = provider.scopes ?? ["openid", "email", "profile", ...ifKnown("groups")];
  return [...new Set([...scopes, ...(provider.recheck ? ifKnown("offline_access") : [])])];
}

function promptFor(
  provider: ProviderSettings,
  metadata: Metadata,
  switchAccount: boolean | "fresh",
): string | undefined {
  const prompt = switchAccount ? promptToSwitch(provider, metadata, switchAccount === "fresh") : provider.prompt;
  if (!needsConsent(provider, metadata) || /consent|none/.test(prompt ?? "")) return prompt;
  return prompt ? `${prompt} consent` : "consent";
}

/**
 * Every provider must know `login`, but Google documents only `select_account`, which others may refuse.
 * `max_age=0` means the same as `login`, and sends some providers round in a loop.
 */
function promptToSwitch(provider: ProviderSettings, metadata: Metadata, fresh: boolean): string {
  const canSelect = [provider.prompt, metadata.prompt_values_supported].some((each) =>
    each?.includes("select_account"),
  );
  return provider.issuer === GOOGLE || (canSelect && !fresh) ? "select_account" : "login";
}

/** For a refresh token (OpenID Connect Core, section 11). Entra needs none, and would ask for an admin's approval. */
function needsConsent(provider: ProviderSettings, metadata: Metadata): boolean {
  if (!provider.recheck || ENTRA.test(provider.issuer)) return false;
  const knowsConsent = metadata.prompt_values_supported?.includes("consent") ?? true;
  return provider.issuer === GOOGLE || (knowsConsent && scopesFor(provider, metadata).includes("offline_access"));
}

export interface Exchanged {
  profile: Profile;
  idToken: string;
  /** What signed the ID token. There is none while signatures are not checked. */
  algorithm?: string;
  /** Only while re-checks are on. */
  refresh?: RefreshToken;
  /** The provider's session, as its logout tokens name it. */
  sid?: string;
  /** When the person last logged in at the provider, in milliseconds since 1970, if the provider says. */
  authTime?: number;
}

/** Turns the callback's query into a profile that the provider has confirmed. */
export async function exchange(
  provider: ProviderSettings,
  query: URLSearchParams,
  challenge: Challenge,
): Promise<Exchanged> {
  const connection = await connect({ provider });
  const answer = await redeemCode(connection, readCallback(connection, query, challenge.state), challenge);
  const { id_token: idToken, access_token: accessToken, refresh_token: token } = answer.body;
  if (!idToken) {
    throw new Failure(
      "invalid_id_token",
      `${provider.idpName} sent no ID token. Allow the openid scope for this client.`,
    );
  }
  const claims = await verifyIdToken(connection, idToken, challenge);
  return {
    profile: await completeProfile(connection, claims, accessToken),
    idToken,
    algorithm: provider.skipVerification ? undefined : peek(idToken, "ID token").algorithm,
    refresh: provider.recheck && token ? { token, expiresAt: refreshExpiry(answer) } : undefined,
    sid: identifier(claims.sid),
    authTime: typeof claims.auth_time === "number" ? Math.round(claims.auth_time * SECOND) : undefined,
  };
}

/** For `doctor`: redeems a made-up code. It fails with `sign_in_expired` if the provider accepts the client. */
export async function tryClient(provider: ProviderSettings, metadata: Metadata, budget?: Budget): Promise<void> {
  const connection = { provider, metadata, budget };
  const madeUp = oauth.generateRandomState();
  const query = new URLSearchParams({ iss: metadata.issuer, state: madeUp, code: madeUp });
  await redeemCode(connection, readCallback(connection, query, madeUp), {
    verifier: oauth.generateRandomCodeVerifier(),
    redirectUri: `${provider.publicUrl}/auth/callback`,
  });
}

/**
 * Checks `state`, and `iss` (RFC 9207). Only `iss` shows which provider a code came from: a code from a provider that
 * sends none can be made to arrive in another provider's attempt, and is then sent there (RFC 9700, section 4.4.2).
 */
function readCallback({ provider, metadata }: Connection, query: URLSearchParams, state: string): URLSearchParams {
  const parameters = new URLSearchParams([...query].filter(([name]) => CALLBACK_PARAMETERS.includes(name)));
  // An error may lack `iss`, since it is only shown.
  const server = query.get("error") ? { issuer: metadata.issuer } : metadata;
  try {
    const callback = oauth.validateAuthResponse(server, clientOf(provider), parameters, state);
    if (callback.get("code")) return callback;
  } catch (error) {
    if (error instanceof oauth.AuthorizationResponseError) throw refusal(provider, error);
    throw asRefusal("callback", error);
  }
  throw new Failure("provider_refused", `${provider.idpName} sent no code.`);
}

async function redeemCode(
  connection: Connection,
  callback: URLSearchParams,
  { redirectUri, verifier }: Pick<Challenge, "redirectUri" | "verifier">,
): Promise<Answer> {
  const { provider, metadata } = connection;
  const client = clientOf(provider);
  const options = requestOptions(connection);
  const answer = await sendAsClient(connection, (authenticate) =>
    oauth.authorizationCodeGrantRequest(metadata, client, authenticate, callback, redirectUri, verifier, options),
  ).catch((error) => {
    throw asRefusal("callback", error);
  });
  if (hasTokens(answer)) return answer;
  if (answer.quote) log("warn", "token_refused", { provider: provider.id, detail: answer.quote });
  throw failureIn(provider, answer);
}

function refusal(
  provider: ProviderSettings,
  { error, error_description: description }: oauth.AuthorizationResponseError,
): Failure {
  const quote = description ? `${error}: ${description}` : error;
  if (error === "server_error" || error === "temporarily_unavailable") {
    return new Failure("provider_unavailable", `${provider.idpName} reported a fault of its own.`, quote);
  }
  // Discovery may list a scope that this client is not given, and some providers say so only in the description.
  const offline = provider.recheck ? ` ${nameOf(provider, "recheck")} needs offline_access.` : "";
  const advice = /invalid[_ ]scope/i.test(quote)
    ? ` It does not allow one of the scopes: set ${nameOf(provider, "scopes")}.${offline}`
    : "";
  return new Failure("provider_refused", `${provider.idpName} refused the sign-in.${advice}`, quote);
}
