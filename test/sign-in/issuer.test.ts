import { calculateJwkThumbprint, createLocalJWKSet, jwtVerify } from "jose";
import { describe, expect, it } from "vitest";
import { hash } from "../../src/lib/crypto.ts";
import { DAY } from "../../src/lib/time.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const get = async (path) => (await fetch(world.url + path)).json();

async function storeHandOff(code, lifetime = 60_000) {
  await world.sql(
    "insert into hand_offs values (?, 'edge-1', 'Ann@example.org', 'admin', ?)",
    await hash(code),
    Date.now() + lifetime,
  );
}

async function redeem(code, { id = "gotosocial", secret = world.secrets.HANDOFF_SECRET, inForm = false } = {}) {
  const reply = await fetch(`${world.url}/auth/oidc/token`, {
    method: "POST",
    headers: inForm ? {} : { Authorization: `Basic ${btoa(`${id}:${secret}`)}` },
    body: new URLSearchParams({
      grant_type: "authorization_code",
      code,
      ...(inForm && { client_id: id, client_secret: secret }),
    }),
  });
  return { status: reply.status, ...(await reply.json()) };
}

it("serves discovery and keys with no storage and no valid OIDC_ setting, so that GoToSocial starts", async () => {
  world.configure({
    DB: null,
    SIGN_INS: null,
    OIDC_ENABLED: "broken",
    OIDC_ISSUER: "broken too",
    HANDOFF_SECRET: undefined,
  });
  await world.restartOrigin();
  expect(await get("/auth/oidc/.well-known/openid-configuration")).toMatchObject({ issuer: `${world.url}/auth/oidc` });
  const { kty, crv, x, y } = JSON.parse(world.secrets.SIGNING_KEY);
  const kid = await calculateJwkThumbprint({ kty, crv, x, y });
  expect(await get("/auth/oidc/jwks")).toEqual({ keys: [{ kty, crv, x, y, kid, alg: "ES256", use: "sig" }] });
});

describe("the token endpoint", () => {
  it("exchanges a code once, for a token that its keys verify", async () => {
    await storeHandOff("code");
    const replies = await Promise.all([redeem("code"), redeem("code"), redeem("code")]);
    expect(replies.map(({ error }) => error).sort()).toEqual(["invalid_grant", "invalid_grant", undefined]);
    const keys = createLocalJWKSet(await get("/auth/oidc/jwks"));
    const { payload } = await jwtVerify(replies.find(({ id_token }) => id_token).id_token, keys, {
      audience: "gotosocial",
    });
    expect(payload).toMatchObject({ sub: "edge-1", email: "Ann@example.org", email_verified: true, groups: ["admin"] });
  });

  it("refuses a wrong secret or client without spending the code", async () => {
    await storeHandOff("code");
    for (const wrong of [
      { secret: "wrong" },
      { secret: "" },
      { id: "other" },
      { secret: "wrong", inForm: true },
      { secret: `${world.secrets.HANDOFF_SECRET}&x` },
    ]) {
      expect(await redeem("code", wrong)).toEqual({ status: 401, error: "invalid_client" });
    }
    expect(await redeem("code", { inForm: true })).toMatchObject({ status: 200 });
  });

  it("refuses an expired, unknown or empty code, and the stored hash itself", async () => {
    await storeHandOff("old", -1);
    await storeHandOff("code");
    for (const code of ["old", "unknown", "", await hash("code")])
      expect(await redeem(code)).toEqual({ status: 400, error: "invalid_grant" });
  });

  it("takes a secret with + / and = from GoToSocial", async () => {
    const secret = "a+b/c=d_e%f&g".repeat(3);
    world.configure({ HANDOFF_SECRET: secret });
    await world.restartOrigin({ clientSecret: secret });
    expect(await world.signIn(person("ann"))).toMatchObject({ username: "ann" });
  });

  it("refuses a form of over 16 KB", async () => {
    expect(await redeem("x".repeat(17_000))).toMatchObject({ status: 413, error: "too_large" });
  });
});

describe("the health probe", () => {
  it("says ok", async () => {
    expect(await get("/auth/health")).toEqual({ service: "gts-edge-auth", status: "ok" });
  });

  it("gives only a code when sign-in cannot work", async () => {
    world.watch = ({ to }) => ({ fail: to === "d1" });
    expect(await get("/auth/health")).toEqual({ service: "gts-edge-auth", status: "storage_unavailable" });
    world.configure({ OIDC_CLIENT_SECRET: undefined });
    expect(await get("/auth/health")).toEqual({ service: "gts-edge-auth", status: "misconfigured" });
    expect((await fetch(`${world.url}/auth/health`)).status).toBe(503);
  });
});

it("clears expired hand-offs and events of over 90 days on the cron trigger, and nothing else", async () => {
  await storeHandOff("old", -1);
  await storeHandOff("fresh");
  for (const days of [91, 89])
    await world.sql(
      "insert into events (at, kind, detail) values (?, 'signed_in', ?)",
      Date.now() - days * DAY,
      `${days} days`,
    );
  await fetch(`${world.url}/run-cron`);
  expect(await world.sql("select code_hash from hand_offs")).toEqual([{ code_hash: await hash("fresh") }]);
  expect(await world.sql("select detail from events")).toEqual([{ detail: "89 days" }]);
});
