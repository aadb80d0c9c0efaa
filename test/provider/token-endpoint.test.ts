import { createLocalJWKSet, jwtVerify } from "jose";
import { describe, expect, it } from "vitest";
import { freshKey } from "../../cli/init/secrets.ts";
import { person, useWorld } from "../support/world.ts";
import { refused } from "./support.ts";

const world = useWorld();
const ann = person("ann");
const ANN = { username: "ann" };
const SECRET = "a+b/c=d_e-f";
const formDecoded = (text) => new URLSearchParams(`text=${text}`).get("text");

/** Holds the client to one method. Gives the list of the methods that are then tried. */
function allowOnly(allowed, decode = allowed === "basic" ? formDecoded : String) {
  const tried = [];
  world.configure({ OIDC_CLIENT_SECRET: SECRET });
  world.provider.acceptsClient = ({ method, id, secret }) => {
    tried.push(method);
    return method === allowed && decode(id) === "gotosocial_client" && decode(secret) === SECRET;
  };
  return tried;
}

describe("a secret with +, /, = and _", () => {
  it.each(["basic", "post"])("works at once by %s, when discovery lists only that", async (method) => {
    world.provider.metadata = { token_endpoint_auth_methods_supported: [`client_secret_${method}`] };
    const tried = allowOnly(method);
    expect(await world.signIn(ann)).toMatchObject(ANN);
    expect(tried).toEqual([method]);
  });

  it("works at a provider that does not decode HTTP Basic", async () => {
    allowOnly("basic", String);
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });
});

describe("the client's method", () => {
  it("is found when the provider holds the client to another than discovery's first, and remembered", async () => {
    const tried = allowOnly("post");
    expect(await world.signIn(ann)).toMatchObject(ANN);
    expect(await world.signIn(ann)).toMatchObject(ANN);
    expect(tried).toEqual(["basic", "basic", "post", "post"]);
  });

  it("is the one in OIDC_CLIENT_AUTH, and no other", async () => {
    const tried = allowOnly("basic");
    world.configure({ OIDC_CLIENT_AUTH: "client_secret_post" });
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /refused the client.*OIDC_CLIENT_AUTH/));
    expect(tried).toEqual(["post"]);
  });
});

it("names the settings to check when the secret is wrong", async () => {
  world.configure({ OIDC_CLIENT_SECRET: "wrong" });
  expect(await world.signIn(ann)).toEqual(refused("misconfigured", /Check OIDC_CLIENT_ID, OIDC_CLIENT_SECRET/));
});

describe("private_key_jwt", () => {
  const settings = { OIDC_CLIENT_AUTH: "private_key_jwt", OIDC_CLIENT_SECRET: undefined };

  it("sends a new assertion each time, for the issuer, that the published key set verifies", async () => {
    world.configure({ ...settings, OIDC_CLIENT_KEY: freshKey() });
    const published = await (await fetch(`${world.url}/auth/client-jwks`)).json();
    expect(published.keys.map((key) => Object.keys(key).sort().join(" "))).toEqual(["alg crv kid kty use x y"]);

    const { provider } = world;
    const rules = { issuer: provider.clientId, subject: provider.clientId, audience: provider.issuer };
    const ids = new Set();
    provider.acceptsClient = async ({ assertion }) =>
      ids.add((await jwtVerify(assertion, createLocalJWKSet(published), rules)).payload.jti);
    expect([await world.signIn(ann), await world.signIn(ann)]).toMatchObject([ANN, ANN]);
    expect(ids.size).toBe(2);
  });

  it("needs a key, and says where the provider finds it", async () => {
    world.configure(settings);
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /^OIDC_CLIENT_KEY is required\.$/));
    world.configure({ OIDC_CLIENT_KEY: freshKey() });
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /refused the client.*auth\/client-jwks/));
  });
});

describe("the reply", () => {
  const json = (body, status) => () => Response.json(body, { status });

  it.each([
    ["a spent code", json({ error: "invalid_grant" }, 400), "sign_in_expired", /spent or too old/],
    ["another refusal", json({ error: "invalid_request" }, 400), "provider_refused", /refused to give tokens/],
    ["a fault", json({ error: "server_error" }, 500), "provider_unavailable", /no tokens \(status 500\)/],
    ["a rate limit", json({ error: "slow_down" }, 429), "provider_unavailable", /no tokens \(status 429\)/],
    ["a web page", () => new Response("<h1>Hello</h1>"), "provider_unavailable", /no tokens \(status 200\)/],
    ["nothing", () => new Response(null, { status: 204 }), "provider_unavailable", /no tokens \(status 204\)/],
    ["no ID token", json({ access_token: "a" }, 200), "invalid_id_token", /Allow the openid scope/],
  ])("is explained when it is %s", async (_what, reply, code, reason) => {
    world.provider.override.token = reply;
    expect(await world.signIn(ann)).toEqual(refused(code, reason));
  });

  it("needs no access token, unless userinfo does", async () => {
    world.provider.reply = { access_token: undefined };
    expect(await world.signIn(ann)).toMatchObject(ANN);
    expect(await world.signIn({ sub: ann.sub })).toEqual(refused("provider_unavailable", /no access token/));
  });

  it("has its description logged, without what was sent", async () => {
    world.configure({ OIDC_CLIENT_SECRET: "hunter2" });
    world.provider.override.token = json({ error: "invalid_client", error_description: "hunter2 has expired" }, 401);
    await world.signIn(ann);
    await expect.poll(() => world.logs.join()).toContain("invalid_client: … has expired");
    expect(world.logs.join()).not.toContain("hunter2");
  });

  it("may have odd values in the fields that are not used", async () => {
    const odd = { token_type: "JWT", refresh_token: null, expires_in: "soon", scope: ["openid"] };
    world.provider.override.token = async (_request, normal) =>
      Response.json({ ...(await (await normal()).json()), ...odd });
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });

  it("is not followed when it redirects, since the secret would go along", async () => {
    const elsewhere = await world.newProvider();
    world.provider.override.token = () => Response.redirect(`${elsewhere.issuer}/token`, 307);
    expect(await world.signIn(ann)).toEqual(refused("provider_unavailable", /no tokens \(status 307\)/));
    expect(elsewhere.calls).toEqual([]);
  });
});
