import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Profile } from "../contract/profile.ts";
import { hash } from "../lib/crypto.ts";
import { discover, discoverAhead, type Metadata } from "./discovery.ts";
import { identifier, refused } from "./keys.ts";
import { withQuery } from "./peer.ts";
import { completeProfile, type RefreshToken, redeemCode, verifyIdToken } from "./tokens.ts";

/** The values that tie the provider's answer to one attempt. */
export interface Challenge {
  state: string;
  nonce: string;
  verifier: string;
  redirectUri: string;
}

const GOOGLE = "https://accounts.google.com";
const ENTRA = /^https:\/\/login\.microsoftonline\./;

/** `switchAccount` lets the person choose another account; "fresh" has them log in even if they have a session. */
export async function signInUrl(
  provider: ProviderSettings,
  challenge: Challenge,
  switchAccount: boolean | "fresh",
): Promise<string> {
  const metadata = await discoverAhead(provider);
  return withQuery(metadata.authorization_endpoint, {
    response_type: "code",
    client_id: provider.clientId,
    redirect_uri: challenge.redirectUri,
    scope: scopesFor(provider, metadata).join(" "),
    state: challenge.state,
    nonce: challenge.nonce,
    code_challenge: await hash(challenge.verifier),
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
  /** Only while re-checks are on. */
  refresh?: RefreshToken;
  /** The provider's session, as its logout tokens name it. */
  sid?: string;
}

/** Turns the provider's answer at the callback into a profile that it vouches for. */
export async function exchange(
  provider: ProviderSettings,
  answer: URLSearchParams,
  challenge: Challenge,
): Promise<Exchanged> {
  const metadata = await discover(provider);
  const { idToken, accessToken, refresh } = await redeemCode(provider, metadata, {
    code: codeIn(provider, metadata, answer, challenge.state),
    redirect_uri: challenge.redirectUri,
    code_verifier: challenge.verifier,
  });
  const claims = await verifyIdToken(provider, metadata, idToken);
  if (claims.nonce !== challenge.nonce) throw refused("ID token", 'its "nonce" is missing or is another sign-in\'s');
  return {
    profile: await completeProfile(provider, metadata, claims, accessToken),
    idToken,
    refresh: provider.recheck ? refresh : undefined,
    sid: identifier(claims.sid),
  };
}

function codeIn(provider: ProviderSettings, metadata: Metadata, answer: URLSearchParams, state: string): string {
  const repeated = ["state", "iss", "code"].find((name) => answer.getAll(name).length > 1);
  if (repeated) throw refused("callback", `"${repeated}" is given twice`);
  if (answer.get("state") !== state) throw refused("callback", 'unexpected "state"');

  // RFC 9207, so that one provider's code is never sent to another. An error may lack `iss`, since it is only shown.
  const iss = answer.get("iss");
  if (iss && iss !== metadata.issuer) throw refused("callback", 'unexpected "iss"');
  const error = answer.get("error");
  if (error) throw refusal(provider, error, answer.get("error_description"));
  if (!iss && metadata.authorization_response_iss_parameter_supported) throw refused("callback", '"iss" is missing');

  const code = answer.get("code");
  if (!code) throw new Failure("provider_refused", `${provider.idpName} sent no code.`);
  return code;
}

function refusal(provider: ProviderSettings, error: string, description: string | null): Failure {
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
