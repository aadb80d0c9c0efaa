import { cp, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { settingsFor } from "./scenarios.ts";
import { CLIENT_SECRET, jsonApi, runProvider, submit } from "./server.ts";

const PASSWORD = "password";

/** Its `api` is the admin API of the realm. */
export async function startKeycloak(home, redirectUri) {
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const issuer = `${url}/realms/social`;
  const stop = await runProvider(issuer, async (directory) => {
    // Keycloak writes into its own directories, so a copy runs, without the installation's data and configuration.
    for (const part of ["bin", "lib"]) await cp(join(home, part), join(directory, part), { recursive: true });
    for (const part of ["conf", "providers", "data/import"]) await mkdir(join(directory, part), { recursive: true });
    await cp(new URL("keycloak-realm.json", import.meta.url), join(directory, "data/import/social-realm.json"));
    return {
      command: join(directory, "bin/kc.sh"),
      args: ["start-dev", "--import-realm", `--http-host=${LOOPBACK}`, `--http-port=${port}`],
      env: {
        REDIRECT_URI: redirectUri,
        CLIENT_SECRET,
        KC_BOOTSTRAP_ADMIN_USERNAME: "root",
        KC_BOOTSTRAP_ADMIN_PASSWORD: PASSWORD,
      },
    };
  });
  const logIn = (browser, page, username) => submit(browser, page, { username, password: PASSWORD });
  return {
    settings: settingsFor("Keycloak", issuer, CLIENT_SECRET),
    stop,
    async api(route, body = undefined) {
      const form = new URLSearchParams({
        grant_type: "password",
        client_id: "admin-cli",
        username: "root",
        password: PASSWORD,
      });
      const reply = await fetch(`${url}/realms/master/protocol/openid-connect/token`, { method: "POST", body: form });
      const Authorization = `Bearer ${(await reply.json()).access_token}`;
      return jsonApi(`${url}/admin/realms/social`, { Authorization }, route, body);
    },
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
