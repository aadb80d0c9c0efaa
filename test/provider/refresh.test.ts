import { describe, expect, it, vi } from "vitest";
import { REFRESH_FETCHES, refresh, revoke } from "../../src/oidc/refresh.ts";
import { newKey, sign } from "../support/mock-provider.ts";
import { person } from "../support/world.ts";
import { useProvider } from "./support.ts";

const rig = useProvider();
const ann = person("ann");
const said = (kind, words) => expect.objectContaining({ kind, words: expect.stringMatching(words) });
const REFUSED = said("refusal", /invalid_grant/);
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
  it.each([true, false])("gives fresh claims time after time (rotating: %s)", async (rotates) => {
    rig.mock.rotates = rotates;
    const { recheck, kept } = await signedIn();
    for (const groups of [["staff"], []]) {
      rig.mock.change(ann.sub, { groups });
      expect(await recheck()).toMatchObject({ kind: "claims", profile: { subject: ann.sub, groups } });
    }
    expect(rig.mock.calls).toEqual(["token", "userinfo", "token", "userinfo"]);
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
    expect(await recheck()).toEqual(said("outage", /no userinfo \(status 503\)/));
    rig.mock.override.userinfo = error(401, "invalid_token");
    expect(await recheck()).toEqual(said("error", /status 401.*invalid_token/));
    rig.mock.override = {};
    expect(await recheck()).toMatchObject({ profile: { groups: ["staff"] } });
  });

  it("takes each claim from userinfo if that has it, and else from the ID token", async () => {
    const { recheck } = await signedIn({ claims: { ...ann, groups: ["old"] } });
    const withUserinfo = (claims) => {
      rig.mock.override.userinfo = () => Response.json({ sub: ann.sub, ...claims });
      return recheck();
    };
    expect(await withUserinfo({ email: "new@example.org", groups: [] })).toMatchObject({
      userinfo: "person",
      profile: { email: { address: "new@example.org" }, groups: [], names: ["ann", "new@example.org"] },
    });
    expect(await withUserinfo({ rat: 1 })).toMatchObject({ userinfo: "empty", profile: { groups: ["old"] } });
  });

  it("does not ask userinfo when that is switched off", async () => {
    const { recheck } = await signedIn({}, { USERINFO: false });
    expect([await recheck(), rig.mock.calls]).toMatchObject([{ kind: "claims", userinfo: "other" }, ["token"]]);
  });

  it.each([{ sub: "another" }, { iss: "https://other.example.org" }])("is refused with %j", async (claims) => {
    const { recheck } = await signedIn();
    rig.mock.change(ann.sub, claims);
    expect(await recheck()).toEqual(said("refusal", /someone else/));
  });

  it("knows nothing from an ID token that fails another check", async () => {
    let [key] = rig.mock.keys;
    const { recheck } = await signedIn({ sign: (payload) => sign(payload, key) });
    rig.mock.change(ann.sub, { iss: `${rig.mock.issuer}/` });
    expect(await recheck()).toEqual(said("outage", /"iss"/));
    key = await newKey();
    expect(await recheck()).toEqual(said("outage", /signature matches none/));
  });

  it.each([
    ["refusal", "most providers", 400, "invalid_grant", "User disabled"],
    ["refusal", "Auth0", 403, "invalid_grant", "Unknown or invalid refresh token."],
    ["refusal", "Pocket ID", 403, "access_denied", undefined],
    ["error", "Pocket ID 2.9", 400, "Refresh token is invalid or expired", undefined],
    ["error", "Dex", 400, "invalid_request", "Refresh token expired."],
    ["error", "Dex", 500, "invalid_request", undefined],
    ["error", "Gitea", 400, "unauthorized_client", "unable to parse refresh token"],
    ["error", "Rauthy", 401, "Disabled", undefined],
    ["error", "Rauthy", 404, "NotFound", undefined],
    ["error", "Auth0, for a wrong secret", 401, "access_denied", "Unauthorized"],
    ["outage", "a provider that refuses the client", 401, "invalid_client", "The secret has expired"],
    ["outage", "a provider that is down", 503, "invalid_grant", undefined],
    ["outage", "a gateway with nothing behind it", 502, "down", undefined],
    ["outage", "a provider that limits requests", 429, "access_denied", undefined],
  ])("takes for %s, in its own words, what comes from %s: %i %s", async (kind, _who, status, code, description) => {
    rig.mock.clientSecret = "a+b";
    const { recheck, kept } = await signedIn();
    rig.mock.override.token = error(status, code, description);
    const reply = await recheck();
    expect(reply).toEqual({ kind, words: expect.stringContaining(description ?? code), mayBeSpent: false });
    expect(reply.words.includes("OIDC_CLIENT_SECRET")).toBe(code === "invalid_client");
    expect(kept).toHaveLength(1);
    expect(rig.mock.calls.length).toBeLessThanOrEqual(REFRESH_FETCHES.warm);
  });

  it("tries again after a 502, and says so if the first try has used the token", async () => {
    const { recheck } = await signedIn();
    rig.mock.override.token = async (_request, normal) => {
      rig.mock.override = {};
      await normal();
      return error(502)();
    };
    expect(await recheck()).toMatchObject({ kind: "refusal", mayBeSpent: true });
  });

  it.each([
    ["a gateway's timeout", async () => error(504)()],
    ["half a reply", async () => new Response('{"refresh_token":')],
    ["a lost connection", () => Promise.reject(new Error("reset"))],
  ])("says that it was cut off by %s", async (_what, reply) => {
    const { recheck } = await signedIn();
    const stub = vi.spyOn(globalThis, "fetch").mockImplementation(reply);
    expect(await recheck().finally(() => stub.mockRestore())).toMatchObject({
      kind: expect.not.stringMatching("refusal"),
      mayBeSpent: true,
    });
  });

  it("keeps what was sent out of its account of a fault", async () => {
    rig.mock.clientSecret = "a+b c!";
    rig.mock.reply = { refresh_token: "short/token" };
    const { recheck } = await signedIn({}, { CLIENT_AUTH: "client_secret_post" });
    rig.mock.override.token = async (request) => error(400, "odd", `${await request.text()} of ${ann.email}`)();
    expect((await recheck()).words).toMatch(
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
