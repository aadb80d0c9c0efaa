import { expect, it, onTestFinished } from "vitest";
import { freshKey } from "../../cli/init/secrets.ts";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, fieldsOn, textOf } from "../support/pages.ts";
import { startKeycloak } from "./keycloak.ts";
import { rechecks } from "./rechecks.ts";
import { scenarios } from "./scenarios.ts";
import { describeWith } from "./server.ts";

describeWith("Keycloak", "KEYCLOAK_HOME", "Keycloak's directory, which .ci/keycloak fetches and prints", (home) => {
  const rig = scenarios((redirectUri) => startKeycloak(home, redirectUri));
  const { world, signIn, server, doctor } = rig;
  const hold = rechecks(rig);

  /** Changes the first thing that `query` finds, for one test. */
  async function change(query, changes) {
    const { api } = server();
    const [found] = await api(`GET ${query}`);
    const route = `PUT ${query.split("?")[0]}/${found.id}`;
    await api(route, { ...found, ...changes });
    onTestFinished(() => api(route, found));
  }

  it("refuses the re-check of a disabled user, and of a token that was revoked", async () => {
    const [marx, ada] = [await hold("marx@example.org"), await hold("ada@example.org")];
    await change("users?email=marx@example.org", { enabled: false });
    await ada.revoke();
    expect([await marx.recheck(), await ada.recheck()]).toMatchObject([
      { kind: "refusal", words: expect.stringContaining("User disabled") },
      { kind: "refusal" },
    ]);
  });

  it("authenticates with private_key_jwt, by the key set that Keycloak fetches", async () => {
    const attributes = { "use.jwks.url": "true", "jwks.url": `${world.url}/auth/client-jwks` };
    await change("clients?clientId=gotosocial_client", { clientAuthenticatorType: "client-jwt", attributes });
    expect(await doctor("client")).toMatchObject({ result: "fail" });

    const settings = {
      OIDC_CLIENT_AUTH: "private_key_jwt",
      OIDC_CLIENT_KEY: freshKey(),
      OIDC_CLIENT_SECRET: undefined,
    };
    world.configure(settings);
    expect(await doctor("client")).toMatchObject({ result: "ok" });
    expect(await signIn("marx@example.org")).toMatchObject({ username: "marx_is_great" });
    expect(await (await hold("ada@example.org", settings)).recheck()).toMatchObject({ kind: "claims" });
  });

  it("names OIDC_SCOPES when the realm has a groups scope that the client lacks, and works once it is set", async () => {
    const { api } = server();
    await api("POST client-scopes", { id: "groups", name: "groups", protocol: "openid-connect" });
    onTestFinished(() => api("DELETE client-scopes/groups"));
    // A new address, so that no copy of the discovery document serves.
    world.configure({ OIDC_DISCOVERY_URL: `${server().settings.OIDC_ISSUER}/.well-known/openid-configuration?new` });
    expect(failureOn(await world.browser().go(world.client.authorizeUrl())).cause).toContain("set OIDC_SCOPES");
    world.configure({ OIDC_SCOPES: "openid email profile" });
    expect(await signIn("ada@example.org")).toMatchObject({ admin: true });
  });

  it("signs out at Keycloak too, from the account page", async () => {
    const browser = world.browser();
    const startAgain = () => browser.go(world.client.authorizeUrl());
    await signIn("marx@example.org", browser);
    expect((await startAgain()).url).toContain(`${world.url}/oauth/authorize`);

    const signedOut = await browser.go(`${world.url}/auth/account/sign_out`, { form: {} });
    expect(signedOut.text).toContain("You are logged out");
    expect((await startAgain()).text).toContain('name="password"');
  });

  it("signs out after our session has run out, and comes back with OIDC_LOGOUT_RETURN", async () => {
    const attributes = { "post.logout.redirect.uris": `${world.url}/auth/account/signed_out` };
    await change("clients?clientId=gotosocial_client", { attributes });
    world.configure({ OIDC_LOGOUT_RETURN: true });
    const browser = world.browser();
    await signIn("marx@example.org", browser);
    world.clockOffset = 31 * MINUTE;
    const page = await browser.go(`${world.url}/auth/account/sign_out`, { form: {} });
    expect(textOf(page)).toMatch(/^You are signed out(?!.*Keycloak)/);
    world.clockOffset = 0;
    expect(await signIn("ada@example.org", browser)).toMatchObject({ username: "ada" });
  });

  it("switches to another account, though Keycloak has a session", async () => {
    const browser = world.browser();
    await signIn("marx@example.org", browser);
    const form = fieldsOn(await browser.go(`${world.url}/auth/account`), "Use another account");
    const asked = await browser.go(`${world.url}/auth/account/sign_out`, { form });
    expect(asked.text).toContain('name="password"');
    // Keycloak asks for the same person's password, with a button to start again as another.
    const restart = /\/realms\/social\/login-actions\/restart[^"'`]*?skip_logout=false/.exec(asked.text)[0];
    const blank = await browser.go(new URL(restart.replaceAll("&amp;", "&"), asked.url).href);
    expect(textOf(await server().signIn(browser, blank, "ada@example.org"))).toMatch(/^Your account Handle @ada@/);
  });

  it("makes an admin of a realm role", async () => {
    world.configure({ OIDC_GROUPS_CLAIM: "realm_access.roles", OIDC_ADMIN_GROUPS: "gts-admin" });
    expect(await signIn("marx@example.org")).toMatchObject({ admin: true });
    expect(await signIn("ada@example.org")).toMatchObject({ admin: false });
  });

  it("refuses an unverified address, until OIDC_TRUST_EMAIL vouches for it", async () => {
    expect(await signIn("unverified@example.org")).toMatchObject({ error: "email_unverified" });
    world.configure({ OIDC_TRUST_EMAIL: "always" });
    expect(await signIn("unverified@example.org")).toMatchObject({ username: "unverified" });
  });

  it("names OIDC_SCOPES when that forces a groups scope which the realm lacks", async () => {
    world.configure({ OIDC_SCOPES: "openid email profile groups" });
    expect(failureOn(await world.browser().go(world.client.authorizeUrl()))).toEqual({
      error: "provider_refused",
      cause: expect.stringContaining("set OIDC_SCOPES"),
    });
  });
});
