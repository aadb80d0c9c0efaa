import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { type Running, serve } from "../cli/demo/serve.ts";

export const CLIENT = { id: "gotosocial_client", secret: "the-benchmark-does-not-check-it" };

export interface Person {
  sub: string;
  name: string;
}

export interface Provider extends Running {
  /** How often discovery and keys have been fetched. */
  fetches(): number;
  /** The person signs in at `authorizeUrl`. Gives the callback's address. */
  approve(authorizeUrl: string, person: Person): Promise<string>;
}

export function newPerson(name: string): Person {
  return { sub: randomUUID(), name };
}

/** It signs its RS256 token before it is asked for it, so that its own time hides no difference between clients. */
export async function startProvider(): Promise<Provider> {
  const { privateKey, publicKey } = await generateKeyPair("RS256");
  const keys = [{ ...(await exportJWK(publicKey)), kid: "only", alg: "RS256" }];
  const idTokens = new Map<string, string>();
  let fetches = 0;

  const app = new Hono()
    .use("/.well-known/*", (_c, next) => {
      fetches++;
      return next();
    })
    .get("/.well-known/jwks.json", (c) => c.json({ keys }))
    .get("/.well-known/openid-configuration", (c) => {
      const issuer = new URL(c.req.url).origin;
      return c.json({
        issuer,
        authorization_endpoint: `${issuer}/authorize`,
        token_endpoint: `${issuer}/token`,
        jwks_uri: `${issuer}/.well-known/jwks.json`,
        id_token_signing_alg_values_supported: ["RS256"],
      });
    })
    .post("/token", async (c) => {
      const code = new URLSearchParams(await c.req.text()).get("code") ?? "";
      return c.json({ access_token: code, token_type: "Bearer", id_token: idTokens.get(code) });
    });
  const server = await serve(app.fetch);

  async function approve(authorizeUrl: string, { sub, name }: Person): Promise<string> {
    const { redirect_uri, state = "", nonce } = Object.fromEntries(new URL(authorizeUrl).searchParams);
    const claims = { sub, nonce, name, preferred_username: name, email: `${sub}@example.org`, email_verified: true };
    const idToken = await new SignJWT({ ...claims, groups: [], iss: server.url, aud: CLIENT.id })
      .setProtectedHeader({ alg: "RS256", kid: "only" })
      .setIssuedAt()
      .setExpirationTime("10 minutes")
      .sign(privateKey);
    const code = randomUUID();
    idTokens.set(code, idToken);
    return `${redirect_uri}?${new URLSearchParams({ code, state })}`;
  }
  return { ...server, approve, fetches: () => fetches };
}
