import { randomUUID } from "node:crypto";
import { setTimeout as wait } from "node:timers/promises";
import { Hono } from "hono";
import { exportJWK, generateKeyPair, type JWTPayload, SignJWT } from "jose";
import { type Running, serve } from "../cli/demo/serve.ts";

export const CLIENT = { id: "gotosocial_client", secret: "the-benchmark-does-not-check-it" };

export interface Person {
  sub: string;
  name: string;
  /** Claims that go over the usual ones. */
  [claim: string]: unknown;
}

export interface Provider extends Running {
  /** The calls that it has had, in order. */
  calls: ("discovery" | "keys" | "token" | "userinfo")[];
  /** Milliseconds that each call takes. */
  delay: number;
  /** The person signs in at `authorizeUrl`. Gives the callback's address. */
  approve(authorizeUrl: string, person: Person): Promise<string>;
  logoutToken(person: Person): Promise<string>;
}

export function newPerson(name: string): Person {
  return { sub: randomUUID(), name };
}

interface Options {
  /** It has a userinfo endpoint, which each re-check then asks. */
  hasUserinfo?: boolean;
  /** How long its tokens last. */
  lifetime?: string;
  /** Gives the reply to a person's refresh, in place of tokens. */
  refusalOf?: (person: Person) => Response | undefined;
}

/** It signs its RS256 token before it is asked for it, so that its own time hides no difference between clients. */
export async function startProvider({
  hasUserinfo,
  lifetime = "10 minutes",
  refusalOf,
}: Options = {}): Promise<Provider> {
  const { privateKey, publicKey } = await generateKeyPair("RS256");
  const keys = [{ ...(await exportJWK(publicKey)), kid: "only", alg: "RS256" }];
  /** By code, which serves as the refresh token too. */
  const tokens = new Map<string, { id_token: string; refresh_token?: string }>();
  const people = new Map<string, Person>();

  async function answer(call: Provider["calls"][number], body: object): Promise<Response> {
    provider.calls.push(call);
    if (provider.delay > 0) await wait(provider.delay);
    return Response.json(body);
  }

  const app = new Hono()
    .get("/jwks", () => answer("keys", { keys }))
    .get("/.well-known/openid-configuration", () =>
      answer("discovery", {
        issuer: server.url,
        authorization_endpoint: `${server.url}/authorize`,
        token_endpoint: `${server.url}/token`,
        jwks_uri: `${server.url}/jwks`,
        userinfo_endpoint: hasUserinfo ? `${server.url}/userinfo` : undefined,
        id_token_signing_alg_values_supported: ["RS256"],
      }),
    )
    .post("/token", async (c) => {
      const form = new URLSearchParams(await c.req.text());
      const code = form.get("code") ?? form.get("refresh_token") ?? "";
      const person = form.has("refresh_token") ? people.get(code) : undefined;
      return (
        (person && refusalOf?.(person)) ??
        answer("token", { access_token: code, token_type: "Bearer", ...tokens.get(code) })
      );
    })
    .get("/userinfo", (c) =>
      answer("userinfo", people.get(c.req.header("Authorization")?.replace("Bearer ", "") ?? "") ?? {}),
    );
  const server: Running = await serve(app.fetch);

  function sign(claims: JWTPayload): Promise<string> {
    return new SignJWT({ ...claims, iss: server.url, aud: CLIENT.id })
      .setProtectedHeader({ alg: "RS256", kid: "only" })
      .setIssuedAt()
      .setExpirationTime(lifetime)
      .sign(privateKey);
  }

  function logoutToken({ sub }: Person): Promise<string> {
    return sign({ sub, jti: randomUUID(), events: { "http://schemas.openid.net/event/backchannel-logout": {} } });
  }

  async function approve(authorizeUrl: string, person: Person): Promise<string> {
    const { redirect_uri, state = "", nonce, scope } = Object.fromEntries(new URL(authorizeUrl).searchParams);
    const usual = { preferred_username: person.name, email: `${person.sub}@example.org`, email_verified: true };
    const claims = { ...usual, groups: [], ...person };
    const idToken = await sign({ ...claims, nonce });
    const code = randomUUID();
    people.set(code, claims);
    tokens.set(code, { id_token: idToken, refresh_token: scope?.includes("offline_access") ? code : undefined });
    return `${redirect_uri}?${new URLSearchParams({ code, state })}`;
  }
  const provider: Provider = { ...server, approve, logoutToken, calls: [], delay: 0 };
  return provider;
}
