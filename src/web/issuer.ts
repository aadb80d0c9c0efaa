import { Hono } from "hono/tiny";
import { auth as basicAuth } from "hono/utils/basic-auth";
import { tryDecode } from "hono/utils/url";
import { SignJWT } from "jose";
import { publicUrlOf, secretsOf } from "../config/settings.ts";
import { CLIENT_ID, issuerOf } from "../contract/paths.ts";
import { isSameSecret, randomToken } from "../lib/crypto.ts";
import { readForm } from "../lib/http.ts";
import { ALGORITHM, keyPairOf } from "../lib/keys.ts";
import { log } from "../lib/log.ts";
import { databaseOf } from "../store/database.ts";
import { type HandOff, takeHandOff } from "../store/hand-offs.ts";
import type { App, Context } from "./context.ts";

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

/** GoToSocial reads the token at once. The rest is for a server whose clock is ahead. */
const TOKEN_LIFETIME = "5 minutes";

/** The token endpoint. Its errors are OAuth's (RFC 6749, 5.2), since its one caller is an OAuth client. */
export async function exchangeHandOff(c: Context): Promise<Response> {
  c.header("Cache-Control", "no-store");
  const form = await readForm(c.req.raw);
  if (!(await isGoToSocial(c, form))) {
    log("warn", "token_refused", { detail: "The caller's secret is not HANDOFF_SECRET, or its client id is wrong." });
    return c.json({ error: "invalid_client" }, 401, { "WWW-Authenticate": 'Basic realm="gts-edge-auth"' });
  }
  if (form.get("grant_type") !== "authorization_code") return c.json({ error: "unsupported_grant_type" }, 400);

  const handOff = await takeHandOff(databaseOf(c.env), form.get("code") ?? "");
  if (!handOff) return c.json({ error: "invalid_grant" }, 400);
  // OAuth requires an access token. This one opens nothing.
  return c.json({ access_token: randomToken(), token_type: "Bearer", id_token: await idTokenFor(c, handOff) });
}

async function isGoToSocial(c: Context, form: URLSearchParams): Promise<boolean> {
  const basic = basicAuth(c.req.raw);
  const id = basic?.username ?? form.get("client_id");
  const secret = basic?.password ?? form.get("client_secret") ?? "";
  // Go form-encodes the secret inside HTTP Basic; curl does not.
  const spellings = [...new Set([secret, tryDecode(secret.replaceAll("+", " "), decodeURIComponent)])];
  const matches = await Promise.all(spellings.map((each) => isSameSecret(each, secretsOf(c.env).handoffSecret)));
  return id === CLIENT_ID && matches.includes(true);
}

export async function idTokenFor(c: Context, { externalId, email, role }: HandOff): Promise<string> {
  const { privateKey, publicJwk } = await keyPairOf(c.env);
  return new SignJWT({ email, email_verified: true, groups: role === "admin" ? ["admin"] : [] })
    .setProtectedHeader({ alg: ALGORITHM, kid: publicJwk.kid })
    .setIssuer(issuerOf(publicUrlOf(c.env)))
    .setAudience(CLIENT_ID)
    .setSubject(externalId)
    .setIssuedAt()
    .setExpirationTime(TOKEN_LIFETIME)
    .sign(privateKey);
}
