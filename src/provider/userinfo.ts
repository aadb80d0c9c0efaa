import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import type { Metadata } from "./discovery.ts";
import { CLOCK_TOLERANCE, refuse } from "./id-token.ts";
import { callProvider } from "./peer.ts";
import type { Claims } from "./profile.ts";
import { algorithmOf, verifySignature } from "./signature.ts";

const WHAT = "userinfo reply";

export async function fetchUserinfo(
  provider: ProviderSettings,
  metadata: Metadata,
  accessToken: string,
  subject: string,
): Promise<Claims> {
  if (!metadata.userinfo_endpoint) return {};
  const { status, headers, text } = await callProvider(provider, metadata.userinfo_endpoint, {
    headers: { Accept: "application/json, application/jwt", Authorization: `Bearer ${accessToken}` },
  });

  // Going on without it would read missing groups as a demotion.
  const type = headers.get("Content-Type") ?? "";
  if (status !== 200 || type.includes("html")) {
    const advice = `If the ID token has all that is needed, set ${nameOf(provider, "userinfo")} to false.`;
    throw new Failure("provider_unavailable", `${provider.idpName} gave no userinfo (status ${status}). ${advice}`);
  }
  const body = text.trim();
  const client: oauth.Client = { client_id: provider.clientId, [oauth.clockTolerance]: CLOCK_TOLERANCE };
  if (type.includes("application/jwt")) {
    await verifySignature(provider, metadata, body, WHAT);
    client.userinfo_signed_response_alg = algorithmOf(body, WHAT);
  }
  const response = new Response(body, { headers: { "Content-Type": type } });
  return oauth.processUserInfoResponse(metadata, client, subject, response).catch(refuse(WHAT));
}
