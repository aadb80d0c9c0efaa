import { describe, expect, it } from "vitest";
import { newKey, sign } from "../support/mock-provider.ts";
import { person, useWorld } from "../support/world.ts";
import { nowInSeconds, refused } from "./support.ts";

const world = useWorld();
const ANN = { username: "ann" };

/** Claims by which a token is wrong, whether or not verification is skipped. */
const WRONG = [
  ["another issuer", () => ({ iss: "https://other.example.org" }), /"iss"/],
  ["another audience", () => ({ aud: "other" }), /"aud"/],
  ["several audiences, issued to another", () => ({ aud: ["gotosocial_client", "other"], azp: "other" }), /"azp"/],
  ["another nonce", () => ({ nonce: "other" }), /"nonce"/],
  ["no nonce", () => ({ nonce: undefined }), /"nonce".* missing/],
  ["no expiry", () => ({ exp: undefined }), /"exp".* missing/],
  ["a start an hour from now", () => ({ nbf: nowInSeconds() + 3600 }), /"nbf"/],
  ["a blank subject", () => ({ sub: " " }), /no "sub"/],
  ["a subject that is no string", () => ({ sub: 7 }), /"sub"/],
];

it.each(WRONG)("refuses a token with %s", async (_what, claims, reason) => {
  expect(await world.signIn(person("ann", claims()))).toEqual(refused("invalid_id_token", reason));
});

it.each(["2026-01-01T10:00:00Z", "1700000000", null, -1])("takes a token whose auth_time is %j", async (auth_time) => {
  expect(await world.signIn(person("ann", { auth_time }))).toMatchObject(ANN);
});

describe("clocks", () => {
  const shifted = (claims) => ({
    sign: (payload) => sign({ ...payload, ...claims(nowInSeconds()) }, world.provider.keys[0]),
  });

  it("takes a token from a provider that is 60 s ahead", async () => {
    const ahead = shifted((now) => ({ iat: now + 60, nbf: now + 60, exp: now + 360 }));
    expect(await world.signIn(person("ann"), ahead)).toMatchObject(ANN);
  });

  it("takes a 10 s token from a provider that is 60 s behind", async () => {
    const behind = shifted((now) => ({ iat: now - 60, exp: now - 50 }));
    expect(await world.signIn(person("ann"), behind)).toMatchObject(ANN);
  });

  it("refuses a token that ran out 70 s ago, and says to check the clock", async () => {
    const late = shifted((now) => ({ exp: now - 70 }));
    expect(await world.signIn(person("ann"), late)).toEqual(refused("invalid_id_token", /"exp".*provider's clock/));
  });
});

describe("OIDC_SKIP_VERIFICATION", () => {
  const warnings = () => world.logs.filter((line) => line.includes('"verification_skipped"'));

  it("takes an expired token, and one that no published key signed", async () => {
    world.configure({ OIDC_SKIP_VERIFICATION: true });
    const other = await newKey();
    expect(await world.signIn(person("ann", { exp: 1 }))).toMatchObject(ANN);
    expect(await world.signIn(person("ann"), { sign: (payload) => sign(payload, other) })).toMatchObject(ANN);
  });

  it.each(WRONG)("still refuses a token with %s", async (_what, claims, reason) => {
    world.configure({ OIDC_SKIP_VERIFICATION: true });
    expect(await world.signIn(person("ann", claims()))).toEqual(refused("invalid_id_token", reason));
  });

  it("warns at every use, and only when it is on", async () => {
    await world.signIn(person("ann"));
    world.configure({ OIDC_SKIP_VERIFICATION: true });
    for (let uses = 0; uses < 3; uses++) await world.signIn(person("ann"));
    await expect.poll(() => world.logs.filter((line) => line.includes('"sign_in"'))).toHaveLength(4);
    expect(warnings()).toEqual(Array(3).fill(expect.stringContaining("OIDC_SKIP_VERIFICATION IS ON")));
  });
});
