import { cp, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, it } from "vitest";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { failureOn } from "../support/pages.ts";
import { scenarios, settingsFor } from "./scenarios.ts";
import { CLIENT_SECRET, describeWith, runProvider, submit } from "./server.ts";

const PASSWORD = "password";

describeWith("Keycloak", "KEYCLOAK_HOME", "Keycloak's directory, which .ci/keycloak fetches and prints", (home) => {
  const { world, signIn } = scenarios((redirectUri) => startKeycloak(home, redirectUri));

  it("signs out at Keycloak too, from the account page", async () => {
    const browser = world.browser();
    const startAgain = () => browser.go(world.client.authorizeUrl());
    await signIn("marx@example.org", browser);
    expect((await startAgain()).url).toBe(`${world.url}/oauth/authorize`);

    const signedOut = await browser.go(`${world.url}/auth/account/sign_out`, { form: {} });
    expect(signedOut.text).toContain("You are logged out");
    expect((await startAgain()).text).toContain('name="password"');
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

async function startKeycloak(home, redirectUri) {
  const port = await freePort();
  const issuer = `http://${LOOPBACK}:${port}/realms/social`;
  const stop = await runProvider(issuer, async (directory) => {
    // Keycloak writes into its own directories, so a copy runs, without the installation's data and configuration.
    for (const part of ["bin", "lib"]) await cp(join(home, part), join(directory, part), { recursive: true });
    for (const part of ["conf", "providers", "data/import"]) await mkdir(join(directory, part), { recursive: true });
    await cp(new URL("keycloak-realm.json", import.meta.url), join(directory, "data/import/social-realm.json"));
    return {
      command: join(directory, "bin/kc.sh"),
      args: ["start-dev", "--import-realm", `--http-host=${LOOPBACK}`, `--http-port=${port}`],
      env: { REDIRECT_URI: redirectUri, CLIENT_SECRET },
    };
  });
  const logIn = (browser, page, username) => submit(browser, page, { username, password: PASSWORD });
  return {
    settings: settingsFor("Keycloak", issuer, CLIENT_SECRET),
    stop,
    async signIn(browser, page, email) {
      const next = await logIn(browser, page, email);
      // It asks each person for consent once.
      return next.url.startsWith(issuer) ? submit(browser, next, { accept: "Yes" }) : next;
    },
    async refuse(world, browser) {
      world.configure({ OIDC_PROMPT: "consent" });
      const consent = await logIn(browser, await browser.go(world.client.authorizeUrl()), "marx@example.org");
      return { page: await submit(browser, consent, { cancel: "No" }), error: "access_denied" };
    },
  };
}
