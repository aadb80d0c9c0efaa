import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { diagnose } from "../../cli/doctor/doctor.ts";
import { probePasswords } from "../../cli/doctor/passwords.ts";
import { judgeProvider } from "../../cli/doctor/providers.ts";
import { VERSION } from "../../src/contract/version.ts";
import { api, importUsers } from "../support/api.ts";
import { person, useWorld } from "../support/world.ts";
import { cli, dump, row } from "./operator.ts";

const world = useWorld();

const missesIn = (findings) =>
  findings
    .filter(({ result }) => result === "warn" || result === "fail")
    .map(({ result, check, message }) => `${result} ${check}: ${message}`);
const misses = async () => missesIn((await cli(world, "doctor", "--json")).json);
const SENDS_ISS = { authorization_response_iss_parameter_supported: true };
const only = (pattern) => [expect.stringMatching(pattern)];

it("passes a sound chain, and leaves nothing behind", async () => {
  const { json, error, out } = await cli(world, "doctor", "--json");
  expect(error).toBeUndefined();
  expect(json.map(({ result, check }) => `${result} ${check}`)).toEqual(
    "route token version settings D1 KV discovery keys scopes client GoToSocial users passwords"
      .split(" ")
      .map((c) => `ok ${c}`),
  );
  const left = [...Object.values(await dump(world)), await world.sql("select * from hand_offs"), world.origin.users()];
  expect(left.flat()).toEqual([]);
  expect(out).not.toContain(world.provider.clientSecret);
});

it("shows the Worker's version and GoToSocial's", async () => {
  world.at("GoToSocial /api/v2/instance", { reply: { body: '{"version": "0.22.3+git-1234567"}' } });
  expect((await cli(world, "doctor")).out).toContain(`The Worker is ${VERSION}. GoToSocial is 0.22.3.`);
});

it("checks the provider while OIDC is off, and only warns of what is still to do", async () => {
  world.configure({ OIDC_ENABLED: false });
  await world.restartOrigin(null);
  const { json, error } = await cli(world, "doctor", "--json");
  expect(error).toBeUndefined();
  expect(json).toContainEqual(expect.objectContaining({ check: "client", result: "ok" }));
  expect(missesIn(json)).toEqual(only(/^warn GoToSocial: Before.*oidc-enabled: true/));

  world.configure({ OIDC_ISSUER: undefined });
  expect(await misses()).toContainEqual(expect.stringMatching(/^warn settings: Before.*OIDC_ISSUER is required/));
});

it.each([
  [{ OIDC_CLIENT_ID: undefined }, /^fail settings: OIDC_CLIENT_ID is required/],
  [{ OIDC_CLIENT_SECRET: "wrong" }, /^fail client: .*OIDC_CLIENT_SECRET/],
  [{ SIGNING_KEY: undefined }, /^fail settings: SIGNING_KEY is required/],
  [{ SIGN_INS: null }, /^fail KV: .*SIGN_INS is missing/],
  [{ HANDOFF_SECRET: "x".repeat(32) }, /^fail GoToSocial: .*oidc-client-secret/],
  [{ OIDC_SKIP_VERIFICATION: true }, /^warn verification: OIDC_SKIP_VERIFICATION/],
  [{ ADMIN_TOKEN: "another" }, /^fail token: .*refused the token/],
])("finds %o", async (settings, pattern) => {
  world.configure(settings);
  expect(await misses()).toEqual(only(pattern));
});

it("quotes the provider's reason for refusing the client", async () => {
  const expired = { error: "invalid_client", error_description: "The secret has expired" };
  world.provider.override.token = () => Response.json(expired, { status: 401 });
  expect(await misses()).toEqual(only(/^fail client: .*The secret has expired/));
});

it("fails a weak RSA key, unless there is a good one too", async () => {
  world.provider.keys.push({ jwk: { kty: "RSA", n: "A".repeat(171), e: "AQAB" } });
  expect(await misses()).toEqual([]);
  world.provider.keys.shift();
  expect(await misses()).toEqual(only(/^fail keys: .*under 2048 bits/));
});

it("finds a column that a migration should have added", async () => {
  await world.sql("alter table name_cursors rename column next to old");
  onTestFinished(() => world.sql("alter table name_cursors rename column old to next"));
  expect(await misses()).toEqual(only(/^fail D1: .*migrations apply/));
});

it("finds faults in a further provider's discovery, keys and scopes", async () => {
  const provider = await world.addProvider("lab", { SCOPES: "openid email roles" });
  world.provider.metadata = SENDS_ISS;
  Object.assign(provider, { keys: [], metadata: { ...SENDS_ISS, scopes_supported: ["openid", "email"] } });
  expect(await misses()).toEqual([...only(/^fail keys \(lab\)/), ...only(/^warn scopes.*roles.*OIDC_LAB_SCOPES/)]);
  provider.metadata = { issuer: "https://other.example.org" };
  expect(await misses()).toEqual(only(/^fail discovery \(lab\): OIDC_LAB_ISSUER.*other.example.org/));
});

it("warns of a mix-up when one of several providers does not promise iss, and names that provider", async () => {
  (await world.addProvider("lab")).metadata = SENDS_ISS;
  expect(await misses()).toEqual(only(/^warn mix-up: .*RFC 9207\): OIDC_ISSUER\. /));
});

it("refuses re-checks for two clients at one issuer, whose sign-ins go on", async () => {
  world.configure({ ...world.provider.settings("OIDC_LAB_"), OIDC_PROVIDERS: "lab", OIDC_LAB_RECHECK: "1h" });
  expect(await misses()).toEqual(only(/^fail re-checks \(lab\): OIDC_ISSUER and OIDC_LAB_ISSUER .*OIDC_LAB_RECHECK/));
  expect(await world.signIn(person("ann"))).toMatchObject({
    username: "ann",
  });
});

it("finds a GoToSocial that names another issuer", async () => {
  await world.restartOrigin({ issuer: world.provider.issuer });
  expect((await cli(world, "doctor")).error).toBe("1 check failed.");
  expect(await misses()).toEqual(only(/^fail GoToSocial: .*another issuer/));
});

it("warns of users whom D1 does not know, until they are imported", async () => {
  await world.addLocalUser("ann");
  await world.restartOrigin();
  expect(await misses()).toEqual(only(/^warn users: .*Import them/));
  await importUsers(world, world.origin.users());
  expect(await misses()).toEqual([]);
});

it("warns of users who have no identity while linking by email is off", async () => {
  world.configure({ OIDC_LINK_BY_EMAIL: false });
  const rows = [row("ann", { external_id: "1" })];
  await importUsers(world, rows);
  expect(await misses()).toEqual(only(/^warn linking: 1 user cannot sign in.*--issuer/));
  await importUsers(world, rows, { issuer: world.provider.issuer });
  expect(await misses()).toEqual([]);
});

it("takes passwords as a way in, and never advises linking by email in their place", async () => {
  world.configure({ OIDC_LINK_BY_EMAIL: false, PASSWORD_ACCOUNTS: "bot" });
  await importUsers(world, [row("ann"), row("bot")]);
  expect(await misses()).toEqual(only(/^warn linking: 1 user cannot sign in(?!.*once).*OIDC_LINK_BY_PASSWORD/));
  world.configure({ OIDC_LINK_BY_PASSWORD: true });
  expect(await misses()).toEqual([]);
});

it("names a directory's group that was split at its commas", async () => {
  world.configure({ OIDC_ADMIN_GROUPS: "admins,cn=fedi,dc=example" });
  expect(await misses()).toEqual(only(/^warn groups: OIDC_ADMIN_GROUPS must be an array/));
});

it("does not ask for an early restart of a GoToSocial that is on its own provider", async () => {
  world.configure({ OIDC_ENABLED: false });
  await world.restartOrigin({ issuer: world.provider.issuer });
  expect(await misses()).toEqual(only(/restart it right after you switch on/));
});

it("gives no secret in the API's reply", async () => {
  world.configure({ OIDC_CLIENT_KEY: world.secrets.SIGNING_KEY });
  const reply = JSON.stringify(await api(world, "POST", "/doctor"));
  expect(reply).toContain(world.provider.issuer);
  const { HANDOFF_SECRET, ADMIN_TOKEN, SIGNING_KEY } = world.secrets;
  for (const secret of [world.provider.clientSecret, HANDOFF_SECRET, ADMIN_TOKEN, JSON.parse(SIGNING_KEY).d])
    expect(reply).not.toContain(secret);
});

it("warns of a short ADMIN_TOKEN", async () => {
  world.configure({ ADMIN_TOKEN: "short" });
  expect(missesIn(await diagnose(world.url, { ADMIN_TOKEN: "short" }))).toEqual(only(/^warn token: .*32/));
});

it("stops at an address that is not the Worker's, before any token is sent", async () => {
  expect(await diagnose(world.origin.url, { ADMIN_TOKEN: "t" })).toMatchObject([{ check: "route", result: "fail" }]);
});

const DOORS = [{}, { PASSWORD_ACCOUNTS: "bot" }, { PASSWORD_SIGN_IN: true }];

it.each(DOORS)("finds the spellings that slip past a route of /auth/*, with %j", async (settings) => {
  world.configure(settings);
  expect((await cli(world, "doctor", "--json")).json).toContainEqual(
    expect.objectContaining({ check: "passwords", result: "ok" }),
  );
  const zone = await serve(async (request) => {
    const { pathname } = new URL(request.url);
    const to = pathname.startsWith("/auth/") ? world.url : world.origin.url;
    const form = Object.fromEntries(new URLSearchParams(await request.text()));
    const { status, headers } = await world.browser().send(to + pathname, form);
    return new Response(null, { status, headers: { "X-Error-Code": headers.get("X-Error-Code") ?? "" } });
  });
  onTestFinished(() => zone.stop());
  expect(missesIn([await probePasswords(zone.url)])).toEqual(only(/^fail .*posted to \/auth%2Fsign_in, \/%61uth/));
});

describe("of a public provider or a forge", () => {
  const GITEA = { tokenEndpoint: "https://git.example.org/login/oauth/access_token" };
  const GITLAB = { scopesSupported: ["read_repository"] };
  const warningsFor = (settings, found = {}) => {
    const value = { scopes: [], keys: { value: 1 }, client: { error: "sign_in_expired" }, ...found };
    const defaults = { id: "default", issuer: "https://git.example.org", groupsClaim: "groups", linkByEmail: "false" };
    const admins = { adminGroups: ["admin", "admins"], adminEmails: [] };
    const open = { allowSignUp: true, allowedGroups: [], allowedEmailDomains: [], discovery: { value } };
    return missesIn(judgeProvider({ ...defaults, ...admins, ...open, ...settings })).map((miss) => miss.split(":")[0]);
  };

  it("warns of open sign-up, until something limits it", () => {
    const issuer = "https://accounts.google.com";
    expect(warningsFor({ issuer })).toEqual(["warn sign-up"]);
    expect(warningsFor({ issuer, allowedEmailDomains: ["example.org"] })).toEqual([]);
  });

  it("fails admin groups that anyone could create or is counted in", () => {
    expect(warningsFor({ issuer: "https://gitlab.com" })).toEqual(["warn sign-up", "fail admin groups"]);
    expect(warningsFor({ adminGroups: ["ours:admins", "staff"] }, GITEA)).toEqual(["fail admin groups"]);
    expect(warningsFor({ adminGroups: ["ours:admins"] }, GITEA)).toEqual([]);
    expect(warningsFor({ adminGroups: ["ours/admins"] }, GITLAB)).toEqual(["fail admin groups"]);
    expect(warningsFor({ adminGroups: ["ours/admins"], groupsClaim: "groups_direct" }, GITLAB)).toEqual([]);
  });

  it("fails admins by address, and warns of linking by it, where members can choose their own", () => {
    const settings = { adminGroups: [], adminEmails: ["ann@example.org"], linkByEmail: "once", allowSignUp: false };
    for (const forge of [GITEA, GITLAB])
      expect(warningsFor(settings, forge)).toEqual(["warn addresses", "fail admin emails"]);
    expect(warningsFor({ ...settings, issuer: "https://gitlab.com" }, GITLAB)).toEqual([]);
    expect(warningsFor({ ...settings, trustEmail: "always" })).toEqual(["warn admin emails"]);
  });
});
