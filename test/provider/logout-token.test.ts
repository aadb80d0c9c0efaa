import { expect, it } from "vitest";
import { readLogoutToken } from "../../src/oidc/logout.ts";
import { newKey, sign } from "../support/mock-provider.ts";
import { nowInSeconds, unsigned, useProvider } from "./support.ts";

const rig = useProvider();
const notKnown = async () => undefined;
const read = async (token) => readLogoutToken([rig.settings({ SKIP_VERIFICATION: true })], await token, notKnown);
const badRequest = (reason) => ({ status: 400, message: expect.stringMatching(reason) });

it.each([
  [{ sub: "ann" }, { subject: "ann", sid: undefined }],
  [{ sid: "laptop" }, { subject: undefined, sid: "laptop" }],
  [{ sub: "ann", exp: undefined }, { subject: "ann" }],
])("takes a token with %j", async (claims, logout) => {
  expect(await read(rig.mock.logoutToken({ ...claims, jti: "one" }))).toMatchObject({ ...logout, jti: "one" });
});

it("tells two clients at one issuer apart", async () => {
  const providers = [rig.settings({ CLIENT_ID: "other" }), rig.settings()];
  expect((await readLogoutToken(providers, await rig.mock.logoutToken({ sub: "ann" }), notKnown)).provider).toBe(
    providers[1],
  );
});

it.each([
  ["a nonce", { nonce: "" }, /"nonce"/],
  ["no events", { events: undefined }, /"events"/],
  ["another event", { events: { "https://example.org/other": {} } }, /"events"/],
  ["another audience", { aud: "other" }, /"aud"/],
  ["another issuer", { iss: "https://other.example.org" }, /"iss"/],
  ["nobody in it", { sub: undefined }, /"sub" or "sid"/],
  ["no id", { jti: undefined }, /"jti"/],
  ["no time of issue", { iat: undefined }, /"iat"/],
  ["an old time of issue", { iat: nowInSeconds() - 700 }, /"iat"/],
  ["a time of issue still to come", { iat: 1e10 }, /"iat"/],
  ["an expiry that has passed", { exp: 1 }, /"exp"/],
])("refuses a token with %s", async (_what, claims, reason) => {
  await expect(read(rig.mock.logoutToken({ sub: "ann", ...claims }))).rejects.toMatchObject(badRequest(reason));
});

it.each([
  ["unsigned", unsigned, /not signed/],
  ["HS256", (payload) => sign(payload, { alg: "HS256", privateKey: Buffer.from(rig.mock.clientSecret) }), /HS256/],
  ["signed by another key", async (payload) => sign(payload, await newKey()), /matches none/],
  ["no JWT", () => "", /not a JWT/],
])("refuses a token that is %s, even with OIDC_SKIP_VERIFICATION", async (_what, signer, reason) => {
  await expect(read(rig.mock.logoutToken({ sub: "ann" }, signer))).rejects.toMatchObject(badRequest(reason));
});
