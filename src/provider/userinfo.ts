import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import type { Metadata } from "./discovery.ts";
import { CLOCK_TOLERANCE, refuse } from "./id-token.ts";
import { transport } from "./peer.ts";
import type { Claims } from "./profile.ts";
import { algorithmOf, verifySignature } from "./signature.ts";

const WHAT = "userinfo reply";

export async function fetchUserinfo(
  provider: ProviderSettings,
  metadata: Metadata,
  accessToken: string,
  subject: string,
): Promise<Claims> {
  const client: oauth.Client = { client_id: provider.clientId, [oauth.clockTolerance]: CLOCK_TOLERANCE };
  const response = await oauth
    .userInfoRequest(metadata, client, accessToken, transport(provider))
    .catch((error: unknown) =>
      error instanceof oauth.WWWAuthenticateChallengeError ? error.response : Promise.reject(error),
    );

  // Going on without it would read missing groups as a demotion.
  const type = response.headers.get("Content-Type") ?? "";
  if (response.status !== 200 || type.includes("html")) {
    const advice = `If the ID token has all that is needed, set ${nameOf(provider, "userinfo")} to false.`;
    throw new Failure(
      "provider_unavailable",
      `${provider.idpName} gave no userinfo (status ${response.status}). ${advice}`,
    );
  }
  if (type.includes("application/jwt")) {
    const token = (await response.clone().text()).trim();
    await verifySignature(provider, metadata, token, WHAT);
    client.userinfo_signed_response_alg = algorithmOf(token, WHAT);
  }
  return oauth.processUserInfoResponse(metadata, client, subject, response).catch(refuse(WHAT));
}
