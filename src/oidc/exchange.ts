import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Profile } from "../contract/profile.ts";
import { discover, type Metadata } from "./discovery.ts";
import { verifyIdToken } from "./id-token.ts";
import { identifier, refused } from "./jwt.ts";
import type { Challenge } from "./redirects.ts";
import { type RefreshToken, redeemCode } from "./token-endpoint.ts";
import { completeProfile } from "./userinfo.ts";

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
