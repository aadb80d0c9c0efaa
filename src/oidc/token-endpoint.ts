import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { log } from "../lib/log.ts";
import { SECOND } from "../lib/time.ts";
import { type Answer, postAsClient } from "./client.ts";
import type { Metadata } from "./discovery.ts";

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
