import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Profile } from "../contract/profile.ts";
import { parseJson } from "../lib/http.ts";
import type { Claims } from "./claims.ts";
import type { Metadata } from "./discovery.ts";
import { peek, refused, verifyJwt } from "./jwt.ts";
import { callProvider } from "./peer.ts";
import { isThin, toProfile } from "./profile.ts";

const WHAT = "userinfo reply";

export function userinfoUrl(provider: ProviderSettings, metadata: Metadata): string | undefined {
  return provider.userinfo ? metadata.userinfo_endpoint : undefined;
}

/** The profile in an ID token's claims, with userinfo asked only if they leave a gap. */
export async function completeProfile(
  provider: ProviderSettings,
  metadata: Metadata,
  claims: Claims & { sub: string },
  accessToken: string | undefined,
): Promise<Profile> {
  const url = userinfoUrl(provider, metadata);
  if (!url || !isThin(provider, metadata, claims)) return toProfile(provider, metadata, claims, {});
  const userinfo = await fetchUserinfo(provider, metadata, url, accessToken);
  if (userinfo?.sub !== claims.sub) throw refused(WHAT, 'its "sub" is missing or is someone else\'s');
  return toProfile(provider, metadata, claims, userinfo);
}

async function fetchUserinfo(
  provider: ProviderSettings,
  metadata: Metadata,
  url: string,
  accessToken: string | undefined,
): Promise<Claims | undefined> {
  // Going on without it would read missing groups as a demotion.
  const missing = (what: string): Failure => {
    const advice = `If the ID token has all that is needed, set ${nameOf(provider, "userinfo")} to false.`;
    return new Failure("provider_unavailable", `${provider.idpName} gave no ${what}. ${advice}`);
  };
  if (!accessToken) throw missing("access token, which userinfo needs");
  const { status, headers, text } = await callProvider(provider, url, {
    headers: { Accept: "application/json, application/jwt", Authorization: `Bearer ${accessToken}` },
  });
  const type = headers.get("Content-Type") ?? "";
  if (status !== 200 || type.includes("html")) throw missing(`userinfo (status ${status})`);
  const body = text.trim();
  if (!type.includes("application/jwt")) return parseJson(v.looseObject({}), body);

  // OpenID Connect Core, section 5.3.2: it need not name an issuer or an audience, but must not name another.
  const { iss, aud } = peek(body, WHAT).claims;
  return verifyJwt(provider, metadata, body, WHAT, {
    issuer: iss === undefined ? undefined : metadata.issuer,
    audience: aud === undefined ? undefined : provider.clientId,
  });
}
