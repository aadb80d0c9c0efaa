import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import { discover, type Metadata } from "./discovery.ts";
import { refuse, verifyIdToken } from "./id-token.ts";
import { needsUserinfo, type Profile, toProfile } from "./profile.ts";
import type { Challenge } from "./redirects.ts";
import { redeemCode } from "./token-endpoint.ts";
import { fetchUserinfo } from "./userinfo.ts";

/** Turns the provider's answer at the callback into a profile that it vouches for. */
export async function exchange(
  provider: ProviderSettings,
  answer: URLSearchParams,
  challenge: Challenge,
): Promise<{ profile: Profile; idToken: string }> {
  const metadata = await discover(provider);
  const tokens = await redeemCode(provider, metadata, {
    code: codeIn(provider, metadata, answer, challenge.state),
    redirect_uri: challenge.redirectUri,
    code_verifier: challenge.verifier,
  });
  const claims = await verifyIdToken(provider, metadata, tokens, challenge.nonce);
  const asksUserinfo = provider.userinfo && needsUserinfo(provider, claims);
  const userinfo = asksUserinfo ? await fetchUserinfo(provider, metadata, tokens.accessToken, claims.sub) : {};
  return { profile: toProfile(provider, claims, userinfo), idToken: tokens.idToken };
}

function codeIn(provider: ProviderSettings, metadata: Metadata, answer: URLSearchParams, state: string): string {
  // An error may come without `iss`, and is only shown. One that names another issuer is not this provider's word.
  const error = answer.get("error");
  if (error && (answer.get("iss") ?? metadata.issuer) === metadata.issuer) {
    throw refusal(provider, error, answer.get("error_description"));
  }
  try {
    // This checks `iss` as well (RFC 9207), so that one provider's code is never sent to another.
    oauth.validateAuthResponse(metadata, { client_id: provider.clientId }, answer, state);
  } catch (cause) {
    refuse("callback")(cause);
  }
  const code = answer.get("code");
  if (!code) throw new Failure("provider_refused", `${provider.idpName} sent no code.`);
  return code;
}

function refusal(provider: ProviderSettings, error: string, description: string | null): Failure {
  const quote = description ? `${error}: ${description}` : error;
  if (error === "server_error" || error === "temporarily_unavailable") {
    return new Failure("provider_unavailable", `${provider.idpName} reported a fault of its own.`, quote);
  }
  const advice =
    error === "invalid_scope" ? ` It does not allow one of the scopes: set ${nameOf(provider, "scopes")}.` : "";
  return new Failure("provider_refused", `${provider.idpName} refused the sign-in.${advice}`, quote);
}
