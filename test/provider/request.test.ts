import { describe, expect, it, onTestFinished, vi } from "vitest";
import { signOutUrl } from "../../src/oidc/logout.ts";
import { signInUrl } from "../../src/oidc/sign-in.ts";
import { useWorld } from "../support/world.ts";
import { CHALLENGE, refused, requestToProvider, useProvider } from "./support.ts";

const world = useWorld();

describe("scopes", () => {
  it.each([
    ["openid email profile groups", "lists no scopes", undefined],
    ["openid email profile groups", "lists groups", ["openid", "groups"]],
    ["openid email profile", "lists scopes without groups", ["openid", "email", "profile"]],
  ])("are %j when discovery %s", async (scope, _what, scopes_supported) => {
    world.provider.metadata = { scopes_supported };
    expect(await requestToProvider(world)).toMatchObject({ scope });
  });

  it("are sent as OIDC_SCOPES has them, whatever discovery lists", async () => {
    world.provider.metadata = { scopes_supported: ["openid"] };
    world.configure({ OIDC_SCOPES: "openid, email groups" });
    expect(await requestToProvider(world)).toMatchObject({ scope: "openid email groups" });
  });

  it("must include openid and email", async () => {
    world.configure({ OIDC_SCOPES: "openid profile" });
    expect(await world.signIn({})).toEqual(refused("misconfigured", /OIDC_SCOPES must include openid and email/));
  });
});

describe("prompt", () => {
  it("is sent only when OIDC_PROMPT is set", async () => {
    expect(await requestToProvider(world)).not.toHaveProperty("prompt");
    world.configure({ OIDC_PROMPT: "consent" });
    expect(await requestToProvider(world)).toMatchObject({ prompt: "consent" });
  });

  it.each([
    ["login", "by default", {}, {}],
    ["select_account", "where discovery lists that", { prompt_values_supported: ["select_account"] }, {}],
    ["select_account", "where OIDC_PROMPT has that", {}, { OIDC_PROMPT: "consent select_account" }],
  ])("is %s for someone who wants another account, %s", async (prompt, _where, metadata, settings) => {
    world.provider.metadata = metadata;
    world.configure(settings);
    expect(await requestToProvider(world, "/auth/sign_in?switch")).toMatchObject({ prompt });
  });
});

describe("with re-checks and sign-outs", () => {
  const rig = useProvider();
  const queryOf = async (url) => Object.fromEntries(new URL(await url).searchParams);
  const ask = (settings, switchAccount = false) => queryOf(signInUrl(rig.settings(settings), CHALLENGE, switchAccount));

  /** Has the mock's discovery document answer for a hosted provider. No request is made. */
  function poseAs(issuer, scopes_supported) {
    rig.mock.metadata = { issuer, scopes_supported };
    const stub = vi.spyOn(globalThis, "fetch").mockImplementation(() => rig.mock.handle("discovery"));
    onTestFinished(() => stub.mockRestore());
    return { ISSUER: issuer, RECHECK: "1h" };
  }

  it("asks for offline access and consent, on top of OIDC_SCOPES and OIDC_PROMPT", async () => {
    expect(await ask({ RECHECK: "1h", SCOPES: "openid email", PROMPT: "login" })).toMatchObject({
      scope: "openid email offline_access",
      prompt: "login consent",
    });
  });

  it("asks for neither where discovery does not list offline access", async () => {
    rig.mock.metadata = { scopes_supported: ["openid"] };
    expect(await ask({ RECHECK: "1h" })).toEqual(await ask({}));
  });

  it("asks Google in its own words", async () => {
    const settings = poseAs("https://accounts.google.com", ["openid"]);
    expect(await ask(settings, "fresh")).toMatchObject({ access_type: "offline", prompt: "select_account consent" });
    expect(await ask({ ...settings, RECHECK: "off" })).not.toHaveProperty("access_type");
  });

  it("asks Entra for no consent", async () => {
    const query = await ask(poseAs("https://login.microsoftonline.com/tenant/v2.0", ["offline_access"]));
    expect([query.scope, query.prompt]).toEqual(["openid email profile offline_access", undefined]);
  });

  it("demands a fresh login even where an account could be selected", async () => {
    rig.mock.metadata = { prompt_values_supported: ["login", "select_account"] };
    expect(await ask({}, "fresh")).toMatchObject({ prompt: "login" });
  });

  it.each([
    [
      "https://id.example.org/logout?client_id=a&logout_uri=b",
      "https://id.example.org/logout?client_id=a&logout_uri=b",
    ],
    ["off", undefined],
    [false, undefined],
  ])("signs out as OIDC_LOGOUT_URL = %j says, whatever discovery names", async (LOGOUT_URL, expected) => {
    rig.mock.metadata = { end_session_endpoint: `${rig.mock.issuer}/logout` };
    const settings = rig.settings({ LOGOUT_URL, LOGOUT_RETURN: true });
    expect(await signOutUrl(settings, "token", { uri: "back", state: "state" })).toBe(expected);
  });

  it.each(["on", "/logout", "http://id.example.org/logout", "javascript:void(0)"])(
    "refuses OIDC_LOGOUT_URL = %j",
    (LOGOUT_URL) => {
      expect(() => rig.settings({ LOGOUT_URL })).toThrow("OIDC_LOGOUT_URL must be an https address, or off");
    },
  );

  it.each(["oauth2/v1/logout", "oauth2/default/v1/logout"])("goes to Okta's %s only with an ID token", async (path) => {
    rig.mock.metadata = { end_session_endpoint: `${rig.mock.issuer}/${path}` };
    expect(await signOutUrl(rig.settings())).toBeUndefined();
    expect(await queryOf(signOutUrl(rig.settings(), "token"))).toMatchObject({ id_token_hint: "token" });
  });

  it("goes to another provider's logout without an ID token", async () => {
    rig.mock.metadata = { end_session_endpoint: `${rig.mock.issuer}/logout` };
    expect(await queryOf(signOutUrl(rig.settings()))).toEqual({ client_id: rig.mock.clientId });
  });

  it("does not go to the logout in Cognito's discovery", async () => {
    const settings = poseAs("https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_pool");
    rig.mock.metadata.end_session_endpoint = `${rig.mock.issuer}/logout`;
    expect(await signOutUrl(rig.settings(settings), "token")).toBeUndefined();
  });

  it("sends the way back from a sign-out only with OIDC_LOGOUT_RETURN", async () => {
    rig.mock.metadata = { end_session_endpoint: `${rig.mock.issuer}/logout` };
    const leave = (settings) => queryOf(signOutUrl(rig.settings(settings), "token", { uri: "back", state: "state" }));
    const plain = { client_id: rig.mock.clientId, id_token_hint: "token" };
    expect(await leave({})).toEqual(plain);
    expect(await leave({ LOGOUT_RETURN: true })).toEqual({
      ...plain,
      post_logout_redirect_uri: "back",
      state: "state",
    });
  });
});
