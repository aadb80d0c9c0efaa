import { createRemoteJWKSet, jwtVerify } from "jose";
import * as v from "valibot";
import type { OriginConfig } from "../origin.ts";

/** As strict as the real server: a string for `email_verified`, or for `groups`, is a 500. */
const Claims = v.object({
  sub: v.string(),
  email: v.optional(v.string(), ""),
  email_verified: v.optional(v.boolean()),
  groups: v.optional(v.array(v.string()), []),
});

export type Claims = v.InferOutput<typeof Claims>;

export interface RelyingParty {
  signInUrl(state: string): string;
  /** The claims, or the status that the real server answers with. */
  exchange(code: string): Promise<Claims | 401 | 500>;
}

const Discovery = v.object({
  issuer: v.string(),
  authorization_endpoint: v.string(),
  token_endpoint: v.string(),
  jwks_uri: v.string(),
  id_token_signing_alg_values_supported: v.optional(v.array(v.string()), ["RS256"]),
});

/** Rejects if discovery fails, as the real server exits. */
export async function relyingParty(publicUrl: string, oidc: NonNullable<OriginConfig["oidc"]>): Promise<RelyingParty> {
  const { issuer, clientId, clientSecret } = oidc;
  const metadata = v.parse(Discovery, await (await fetch(`${issuer}/.well-known/openid-configuration`)).json());
  if (metadata.issuer !== issuer) throw new Error("Discovery names another issuer.");
  const keys = createRemoteJWKSet(new URL(metadata.jwks_uri), { cooldownDuration: 0 });
  const redirect_uri = `${publicUrl}/auth/callback`;

  async function redeem(code: string): Promise<string> {
    const basic = btoa(`${clientId}:${encodeURIComponent(clientSecret)}`);
    const reply = await fetch(metadata.token_endpoint, {
      method: "POST",
      headers: { Authorization: `Basic ${basic}` },
      body: new URLSearchParams({ grant_type: "authorization_code", code, redirect_uri }),
    });
    return v.parse(v.object({ access_token: v.string(), id_token: v.string() }), await reply.json()).id_token;
  }

  return {
    signInUrl(state) {
      const query = {
        client_id: clientId,
        redirect_uri,
        response_type: "code",
        scope: "openid email profile groups",
        state,
      };
      return `${metadata.authorization_endpoint}?${new URLSearchParams(query)}`;
    },
    async exchange(code) {
      const idToken = await redeem(code).catch(() => undefined);
      if (!idToken) return 500;
      const checks = {
        issuer,
        audience: clientId,
        algorithms: metadata.id_token_signing_alg_values_supported,
        requiredClaims: ["exp"],
      };
      const verified = await jwtVerify(idToken, keys, checks).catch(() => undefined);
      if (!verified) return 401;
      const claims = v.safeParse(Claims, verified.payload);
      return claims.success ? claims.output : 500;
    },
  };
}
