import { describe, expect, it, vi } from "vitest";
import { REFRESH_SUBREQUESTS, refresh, revoke } from "../../src/oidc/refresh.ts";
import { newKey, sign } from "../support/mock-provider.ts";
import { person } from "../support/world.ts";
import { useProvider } from "./support.ts";

const rig = useProvider();
const ann = person("ann");
const REFUSED = { outcome: "refused" };
const unknown = (detail) => ({ outcome: "unknown", detail: expect.stringMatching(detail) });
const error = (status, error, error_description) => () => Response.json({ error, error_description }, { status });

/** Signs Ann in, and gives a `recheck` that holds her token as the scheduled job would. */
async function signedIn(approval = {}, more = {}) {
  const settings = rig.settings({ RECHECK: "1h", ...more });
  const kept = [(await rig.signIn(settings, { claims: ann, ...approval })).refresh];
  rig.mock.calls = [];
  const recheck = (keep = async (next) => void kept.push(next)) =>
    refresh(settings, { token: kept.at(-1).token, subject: ann.sub }, keep);
  return { settings, kept, recheck };
}

describe("a sign-in", () => {
  it("gives the refresh token only while re-checks are on, and the session's id always", async () => {
    rig.mock.reply = { refresh_token: "token" };
    const claims = { ...ann, sid: "session" };
    expect(await rig.signIn(rig.settings(), { claims })).toMatchObject({ refresh: undefined, sid: "session" });
    expect((await rig.signIn(rig.settings({ RECHECK: "1h" }), { claims })).refresh).toEqual({ token: "token" });
  });

  it.each([
    [1_700_000_000, 1_700_000_000_000],
    [undefined, undefined],
    ["yesterday", undefined],
  ])("reads an auth_time of %j as %j", async (auth_time, authTime) => {
    expect((await rig.signIn(rig.settings(), { claims: { ...ann, auth_time } })).authTime).toBe(authTime);
  });

  it.each([
    [{ refresh_expires_in: 1800 }, 30],
    [{ refresh_token_expires_in: "600" }, 10],
    [{ refresh_expires_in: 0 }, undefined],
    [{ refresh_expires_in: "soon" }, undefined],
    [{ refresh_expires_in: 1e300 }, undefined],
  ])("reads %j as an expiry in %s minutes", async (reply, minutes) => {
    rig.mock.reply = reply;
    const [{ expiresAt }] = (await signedIn()).kept;
    expect(expiresAt && Math.round((expiresAt - Date.now()) / 60_000)).toBe(minutes);
  });
});

describe("a refresh", () => {
  it.each([true, false])("gives fresh claims in one call, time after time (rotating: %s)", async (rotates) => {
    rig.mock.rotates = rotates;
    const { recheck, kept } = await signedIn();
    for (const groups of [["staff"], []]) {
      rig.mock.change(ann.sub, { groups });
      expect(await recheck()).toMatchObject({ outcome: "claims", profile: { subject: ann.sub, groups } });
    }
    expect(rig.mock.calls).toEqual(["token", "token"]);
    expect(new Set(kept.map(({ token }) => token)).size).toBe(rotates ? 3 : 1);
  });

  it("hands over the next token before it fetches anything else, and stops if that cannot be kept", async () => {
    const { recheck } = await signedIn({ claims: { sub: ann.sub }, userinfo: ann });
    rig.mock.keys = [await newKey()];
    await expect(recheck(() => Promise.reject(new Error("D1 is down")))).rejects.toThrow("D1 is down");
    expect(rig.mock.calls).toEqual(["token"]);
    expect(await recheck()).toEqual(REFUSED);
  });

  it("asks userinfo when there is no ID token, and knows nothing while that is down", async () => {
    const { recheck } = await signedIn({ userinfo: { ...ann, groups: ["staff"] } });
    rig.mock.reply = { id_token: undefined };
    rig.mock.override.userinfo = error(503);
    expect(await recheck()).toEqual(unknown(/no userinfo \(status 503\)/));
    rig.mock.override = {};
    expect(await recheck()).toMatchObject({ profile: { groups: ["staff"] } });
  });

  it("is refused when userinfo is emptied, as at Authelia", async () => {
    const { recheck } = await signedIn({ claims: { sub: ann.sub }, userinfo: ann });
    rig.mock.override.userinfo = () => Response.json({ sub: ann.sub, rat: 1 });
    expect(await recheck()).toEqual(REFUSED);
  });

  it("knows nothing when there are no claims and userinfo is off", async () => {
    const { recheck } = await signedIn({}, { USERINFO: false });
    rig.mock.reply = { id_token: undefined };
    expect(await recheck()).toEqual(unknown(/gave no claims/));
  });

  it.each([{ sub: "another" }, { iss: "https://other.example.org" }])("is refused with %j", async (claims) => {
    const { recheck } = await signedIn();
    rig.mock.change(ann.sub, claims);
    expect(await recheck()).toEqual(REFUSED);
  });

  it("knows nothing from an ID token that fails another check", async () => {
    let [key] = rig.mock.keys;
    const { recheck } = await signedIn({ sign: (payload) => sign(payload, key) });
    rig.mock.change(ann.sub, { iss: `${rig.mock.issuer}/` });
    expect(await recheck()).toEqual(unknown(/"iss"/));
    key = await newKey();
    expect(await recheck()).toEqual(unknown(/signature matches none/));
  });

  it.each([
    ["most providers", 400, "invalid_grant", "User disabled"],
    ["Auth0", 403, "invalid_grant", "Unknown or invalid refresh token."],
    ["Pocket ID", 403, "access_denied", undefined],
    ["Pocket ID 2.9", 400, "Refresh token is invalid or expired", undefined],
    ["Dex", 400, "invalid_request", "Refresh token expired."],
    ["Dex", 400, "invalid_request", "Refresh token is invalid or has already been claimed by another client."],
    ["Gitea", 400, "unauthorized_client", "unable to parse refresh token"],
  ])("is refused as at %s: %i %s", async (_who, ...reply) => {
    const { recheck } = await signedIn();
    rig.mock.override.token = error(...reply);
    expect(await recheck()).toEqual(REFUSED);
  });

  it.each([
    [401, "invalid_client", "The secret has expired", /refused the client.*The secret has expired/],
    [400, "unauthorized_client", "invalid client secret", /refused the client/],
    [401, "access_denied", "Unauthorized", /refused the client/],
    [400, "invalid_request", "Missing parameter", /Missing parameter/],
    [500, "invalid_request", undefined, /status 500/],
    [503, "invalid_grant", undefined, /status 503/],
    [429, "access_denied", undefined, /status 429/],
  ])("knows nothing after %i %s, and leaves the token as it is", async (status, code, description, detail) => {
    rig.mock.clientSecret = "a+b";
    const { recheck, kept } = await signedIn();
    rig.mock.override.token = error(status, code, description);
    expect(await recheck()).toEqual({ ...unknown(detail), cutOff: false });
    expect(kept).toHaveLength(1);
    expect(rig.mock.calls.length).toBeLessThanOrEqual(REFRESH_SUBREQUESTS.warm);
  });

  it.each([
    ["a gateway's timeout", async () => error(504)()],
    ["half a reply", async () => new Response('{"refresh_token":')],
    ["a lost connection", () => Promise.reject(new Error("reset"))],
  ])("says that it was cut off by %s", async (_what, reply) => {
    const { recheck } = await signedIn();
    const stub = vi.spyOn(globalThis, "fetch").mockImplementation(reply);
    expect(await recheck().finally(() => stub.mockRestore())).toMatchObject({ outcome: "unknown", cutOff: true });
  });

  it("keeps what was sent out of its account of a fault", async () => {
    rig.mock.clientSecret = "a+b c!";
    rig.mock.reply = { refresh_token: "short/token" };
    const { recheck } = await signedIn({}, { CLIENT_AUTH: "client_secret_post" });
    rig.mock.override.token = async (request) => error(400, "odd", `${await request.text()} of ${ann.email}`)();
    expect((await recheck()).detail).toMatch(
      / refresh_token=…&grant_type=refresh_token&client_id=gotosocial_client&client_secret=… of …$/,
    );
  });
});

it("spends the budget on each call to the provider", async () => {
  const { settings, kept } = await signedIn({ claims: { sub: ann.sub }, userinfo: ann });
  const budget = { fetches: 10, queries: 10 };
  await refresh(settings, { token: kept[0].token, subject: ann.sub }, async () => {}, budget);
  await revoke(settings, kept[0].token, budget);
  expect(rig.mock.calls).toEqual(["token", "userinfo", "revoke"]);
  expect(budget).toEqual({ fetches: 7, queries: 10 });
});

it("revokes a token where it can, and never throws", async () => {
  const { settings, kept, recheck } = await signedIn();
  await revoke(settings, kept[0].token);
  expect(await recheck()).toEqual(REFUSED);
  rig.mock.override.discovery = error(503);
  await expect(revoke({ ...settings, issuer: `${settings.issuer}-new` }, "token")).resolves.toBeUndefined();
});
