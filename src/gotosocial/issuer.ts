import { Hono } from "hono/tiny";
import { publicUrlOf } from "../config/settings.ts";
import type { App } from "../context.ts";
import { ALGORITHM } from "../key-pair.ts";
import { issuerOf } from "./issuer-names.ts";
import { keyPairOf } from "./signing-key.ts";
import { exchangeHandOff } from "./token.ts";

/** The least of an issuer that GoToSocial accepts. It will not start without discovery, so that needs no storage. */
export const issuerRoutes = new Hono<App>()
  .get("/.well-known/openid-configuration", (c) => {
    const issuer = issuerOf(publicUrlOf(c.env));
    return c.json({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/jwks`,
      response_types_supported: ["code"],
      subject_types_supported: ["public"],
      id_token_signing_alg_values_supported: [ALGORITHM],
      token_endpoint_auth_methods_supported: ["client_secret_basic", "client_secret_post"],
    });
  })
  .get("/jwks", async (c) => c.json({ keys: [(await keyPairOf(c.env)).publicJwk] }))
  .post("/token", exchangeHandOff);
