import { afterAll, beforeAll, beforeEach, expect, it } from "vitest";
import { diagnose } from "../../cli/doctor/doctor.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { useWorld } from "../support/world.ts";

/**
 * The tests that every real provider must pass. It knows the demo's people (cli/demo/people.ts), by their addresses.
 * `start(redirectUri)` gives `{settings, stop, signIn(browser, page, email), refuse(world, browser)}`.
 */
export function scenarios(start) {
  const world = useWorld();
  let server;
  beforeAll(async () => {
    server = await start(`${world.url}/auth/callback`);
  });
  beforeEach(() => world.configure(server.settings));
  afterAll(() => server?.stop());

  async function signIn(email, browser = world.browser()) {
    const atProvider = await browser.go(world.client.authorizeUrl());
    return world.outcome(browser, await server.signIn(browser, atProvider, email));
  }

  const doctor = async (check) => (await diagnose(world.url, world.secrets)).find((each) => each.check === check);

  it("gives a new person an account, with no setting but the issuer, the client and its secret", async () => {
    expect(await signIn("marx@example.org")).toEqual({ username: "marx_is_great", admin: false });
    expect(world.origin.users()).toMatchObject([{ username: "marx_is_great", email: "marx@example.org" }]);
  });

  it("knows a returning person by their identity", async () => {
    await signIn("marx@example.org");
    expect(await signIn("marx@example.org")).toEqual({ username: "marx_is_great", admin: false });
    expect(await world.sql("select kind from events order by id")).toEqual([
      { kind: "created" },
      { kind: "signed_in" },
    ]);
  });

  it("makes a member of admins an admin", async () => {
    expect(await signIn("ada@example.org")).toEqual({ username: "ada", admin: true });
  });

  it("gives a namesake a number, and the owner their own account", async () => {
    await world.addLocalUser("gordonbrownfan", "gordon_is_best@example.org");
    expect(await signIn("another_fan@example.org")).toMatchObject({ username: "gordonbrownfan1" });
    expect(await signIn("gordon_is_best@example.org")).toMatchObject({ username: "gordonbrownfan" });
  });

  it("shows a refusal at the provider, and creates nobody", async ({ skip }) => {
    skip(!server.refuse, "this provider refuses on a page of its own");
    const { page, error } = await server.refuse(world, world.browser());
    expect(failureOn(page).error).toBe("provider_refused");
    expect(textOf(page)).toContain(error);
    expect(await world.sql("select id from users")).toEqual([]);
  });

  it("names the settings to check when the secret is wrong", async () => {
    world.configure({ OIDC_CLIENT_SECRET: "wrong" });
    expect(await signIn("marx@example.org")).toEqual({
      error: "misconfigured",
      cause: expect.stringMatching(/refused the client.*OIDC_CLIENT_SECRET/),
    });
  });

  it.each(["client_secret_basic", "client_secret_post"])("authenticates with %s", async (method) => {
    world.configure({ OIDC_CLIENT_AUTH: method });
    expect(await signIn("marx@example.org")).toMatchObject({ username: "marx_is_great" });
  });

  it("tells doctor a right secret from a wrong one", async () => {
    expect(await doctor("client")).toMatchObject({ result: "ok" });
    world.configure({ OIDC_CLIENT_SECRET: "wrong" });
    expect(await doctor("client")).toMatchObject({ result: "fail" });
  });

  return { world, signIn, doctor, server: () => server };
}

export function settingsFor(name, issuer, clientSecret) {
  return {
    OIDC_IDP_NAME: name,
    OIDC_ISSUER: issuer,
    OIDC_CLIENT_ID: "gotosocial_client",
    OIDC_CLIENT_SECRET: clientSecret,
  };
}
