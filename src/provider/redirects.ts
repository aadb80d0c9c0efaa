import * as oauth from "oauth4webapi";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { discover, type Metadata } from "./discovery.ts";

/** The values that tie the provider's answer to one attempt. */
export interface Challenge {
  state: string;
  nonce: string;
  verifier: string;
  redirectUri: string;
}

export async function signInUrl(
  provider: ProviderSettings,
  challenge: Challenge,
  switchAccount: boolean,
): Promise<string> {
  const metadata = await discover(provider);
  return withQuery(metadata.authorization_endpoint, {
    response_type: "code",
    client_id: provider.clientId,
    redirect_uri: challenge.redirectUri,
    scope: scopesFor(provider, metadata).join(" "),
    state: challenge.state,
    nonce: challenge.nonce,
    code_challenge: await oauth.calculatePKCECodeChallenge(challenge.verifier),
    code_challenge_method: "S256",
    prompt: switchAccount ? promptToSwitch(provider, metadata) : provider.prompt,
  });
}

/** No return address is sent: it would have to be registered at the provider, and an unknown one is an error there. */
export async function signOutUrl(provider: ProviderSettings, idToken?: string): Promise<string | undefined> {
  const { end_session_endpoint: endpoint } = await discover(provider);
  return endpoint && withQuery(endpoint, { client_id: provider.clientId, id_token_hint: idToken });
}

/** Google, GitLab and Keycloak refuse the whole request over a scope that they do not know. */
export function scopesFor(provider: ProviderSettings, metadata: Metadata): string[] {
  const knowsGroups = metadata.scopes_supported?.includes("groups") ?? true;
  return provider.scopes ?? ["openid", "email", "profile", ...(knowsGroups ? ["groups"] : [])];
}

/** Every provider must know `login`, but Google documents only `select_account`, which others may refuse. */
function promptToSwitch(provider: ProviderSettings, metadata: Metadata): string {
  const canSelect =
    provider.issuer === "https://accounts.google.com" ||
    provider.prompt?.includes("select_account") ||
    metadata.prompt_values_supported?.includes("select_account");
  return canSelect ? "select_account" : "login";
}

function withQuery(endpoint: string, query: Record<string, string | undefined>): string {
  const url = new URL(endpoint);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
  return url.href;
}
