import type { ProviderSettings } from "../config/provider-settings.ts";
import { hash } from "../lib/crypto.ts";
import { discover, discoverAhead, type Metadata } from "./discovery.ts";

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

/** The way `back` is sent only on request: an address that is not registered at the provider is an error there. */
export async function signOutUrl(
  provider: ProviderSettings,
  idToken?: string,
  back?: { uri: string; state: string },
): Promise<string | undefined> {
  const { end_session_endpoint: endpoint } = await discover(provider);
  const way = provider.logoutReturn && { post_logout_redirect_uri: back?.uri, state: back?.state };
  return endpoint && withQuery(endpoint, { client_id: provider.clientId, id_token_hint: idToken, ...way });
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

function withQuery(endpoint: string, query: Record<string, string | undefined>): string {
  const url = new URL(endpoint);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
  return url.href;
}
