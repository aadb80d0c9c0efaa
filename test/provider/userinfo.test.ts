import { describe, expect, it } from "vitest";
import { newKey, sign } from "../support/mock-provider.ts";
import { person, useWorld } from "../support/world.ts";
import { refused, timesAsked, unsigned } from "./support.ts";

const world = useWorld();
const ann = person("ann");
const thin = { sub: ann.sub };
const ANN = { username: "ann" };

describe("userinfo is asked", () => {
  it.each([
    [1, "lacks the email", { email: undefined }],
    [1, "lacks the first username claim", { preferred_username: undefined, name: "Ann Other" }],
    [1, "lacks the groups", { groups: undefined }],
    [0, "has all three", {}],
  ])("%i times when the ID token %s", async (times, _what, claims) => {
    expect(await world.signIn({ ...ann, ...claims }, { userinfo: ann })).toMatchObject(ANN);
    expect(timesAsked(world.provider, "userinfo")).toBe(times);
  });

  it("never with OIDC_USERINFO off", async () => {
    world.configure({ OIDC_USERINFO: false });
    expect(await world.signIn(thin, { userinfo: ann })).toEqual(refused("email_missing", /OIDC_USERINFO/));
    expect(timesAsked(world.provider, "userinfo")).toBe(0);
  });

  it("never when the provider has none", async () => {
    world.provider.metadata = { userinfo_endpoint: undefined };
    expect(await world.signIn({ ...ann, groups: undefined })).toMatchObject(ANN);
  });
});

describe("userinfo", () => {
  it("fills gaps, and overrules nothing in the ID token", async () => {
    const userinfo = person("other", { sub: ann.sub, groups: ["admins"] });
    expect(await world.signIn({ ...ann, groups: undefined }, { userinfo })).toEqual({ ...ANN, admin: true });
    expect(world.origin.users()).toMatchObject([{ email: ann.email }]);
  });

  it("can verify the ID token's address, and no other", async () => {
    world.configure({ OIDC_TRUST_EMAIL: "verified" });
    const claims = { ...thin, email: ann.email };
    expect(await world.signIn(claims, { userinfo: { ...ann, email: "other@example.org" } })).toEqual(
      refused("email_unverified", /has not verified/),
    );
    expect(await world.signIn(claims, { userinfo: ann })).toMatchObject(ANN);
  });

  it("can say that the ID token's address is unverified", async () => {
    const userinfo = { ...ann, email_verified: false };
    expect(await world.signIn({ ...thin, email: ann.email }, { userinfo })).toEqual(
      refused("email_unverified", /has not verified/),
    );
  });

  it.each([
    ["a fault", { status: 500 }],
    ["a challenge", { status: 401, headers: { "WWW-Authenticate": 'Bearer error="invalid_token"' } }],
    ["a web page", { status: 200, headers: { "Content-Type": "text/html" } }],
  ])("stops the sign-in when it gives %s, so that no admin is demoted by an outage", async (_what, init) => {
    await world.signIn(thin, { userinfo: { ...ann, groups: ["admins"] } });
    world.provider.override.userinfo = () => new Response("No", init);
    expect(await world.signIn({ ...ann, groups: undefined })).toEqual(
      refused("provider_unavailable", /gave no userinfo.*set OIDC_USERINFO to false/),
    );
    expect(await world.sql("select role from identities")).toEqual([{ role: "admin" }]);
  });
});

describe("signed userinfo", () => {
  function signInWith(claims, signer = (payload) => sign(payload, world.provider.keys[0])) {
    const payload = { iss: world.provider.issuer, aud: world.provider.clientId, ...ann, ...claims };
    world.provider.override.userinfo = async () =>
      new Response(`${await signer(payload)}\n`, { headers: { "Content-Type": "application/jwt; charset=utf-8" } });
    return world.signIn(thin);
  }

  it("is taken from the provider's key", async () => {
    expect(await signInWith({})).toMatchObject(ANN);
  });

  it("is refused from another key, even with OIDC_SKIP_VERIFICATION", async () => {
    world.configure({ OIDC_SKIP_VERIFICATION: true });
    const other = await newKey();
    expect(await signInWith({}, (payload) => sign(payload, other))).toEqual(
      refused("invalid_id_token", /userinfo reply's signature matches none/),
    );
  });

  it("is refused without a signature", async () => {
    expect(await signInWith({}, unsigned)).toEqual(refused("invalid_id_token", /userinfo reply is not signed/));
  });

  it.each(["iss", "aud", "sub"])("is refused with another %s", async (claim) => {
    expect(await signInWith({ [claim]: "other" })).toEqual(
      refused("invalid_id_token", new RegExp(`userinfo reply was refused.*"${claim}"`)),
    );
  });
});
