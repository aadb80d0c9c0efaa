import { expect, it, onTestFinished } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../src/lib/time.ts";
import { cli } from "../operator/operator.ts";
import { hostOf } from "../support/host.ts";
import { APP, useWorld } from "../support/world.ts";
import { startKeycloak } from "./keycloak.ts";
import { describeWith } from "./server.ts";

describeWith("Roles", "GOTOSOCIAL_BIN", "a GoToSocial binary, with its web directory beside it", () =>
  describeWith("Roles on Keycloak", "KEYCLOAK_HOME", "Keycloak's directory", (home) => {
    const world = useWorld();

    const post = async (path, form) =>
      (await fetch(world.url + path, { method: "POST", body: new URLSearchParams(form) })).json();

    /** Signs someone in to an app, and gives a function that tries GoToSocial's admin API with its token. */
    async function signIn(keycloak, email) {
      const scope = "read admin:read";
      const app = await post("/api/v1/apps", { client_name: "An admin's app", redirect_uris: APP, scopes: scope });
      const client = { client_id: app.client_id, redirect_uri: APP, scope };
      const browser = world.browser();
      const start = `${world.url}/oauth/authorize?${new URLSearchParams({ ...client, response_type: "code" })}`;
      const consent = await keycloak.signIn(browser, await browser.go(start), email);
      const code = new URL((await world.visit(browser, consent.url, {})).url).searchParams.get("code");
      const grant = { ...client, client_secret: app.client_secret, grant_type: "authorization_code", code };
      const headers = { Authorization: `Bearer ${(await post("/oauth/token", grant)).access_token}` };
      return async () => (await fetch(`${world.url}/api/v2/admin/accounts`, { headers })).status;
    }

    it("follows the admin group, with no sign-in and nobody at the server", { timeout: 600_000 }, async () => {
      const keycloak = await startKeycloak(home, `${world.url}/auth/callback`);
      onTestFinished(() => keycloak.stop());
      world.configure({ ...keycloak.settings, OIDC_RECHECK: "1m" });
      const host = await hostOf(world);
      const script = await host.install("--gotosocial", host.gotosocial, "--restart", "systemctl restart gotosocial");
      const [ada, marx] = [await signIn(keycloak, "ada@example.org"), await signIn(keycloak, "marx@example.org")];
      expect([await marx(), await ada()]).toEqual([403, 200]);
      expect(await script()).toEqual({ status: 0, out: "", errors: "" });

      const [admins] = await keycloak.api("GET groups");
      for (const [method, email] of Object.entries({ PUT: "marx@example.org", DELETE: "ada@example.org" })) {
        const [{ id }] = await keycloak.api(`GET users?email=${email}`);
        await keycloak.api(`${method} users/${id}/groups/${admins.id}`);
      }
      // Keycloak omits an empty list of groups, so ada's counts only after marx has come with one.
      for (let runs = 0; runs < 3; runs++) {
        world.clockOffset += MINUTE + SECOND;
        await world.cron();
      }
      const { status, out } = await script();
      // An older server needs a second restart for the demotion, and gets one an hour.
      world.clockOffset += HOUR;
      await script();

      expect([status, await marx(), await ada()], [out, ...world.logs].join("\n")).toEqual([0, 200, 403]);
      const probe = await fetch(`${world.origin.url}/api/v1/debug/caches/clear`, { method: "POST" });
      expect(host.calls.filter((call) => call.includes("restart"))).toHaveLength(probe.status === 404 ? 2 : 0);
      expect((await cli(world, "roles", "--json")).json.allClear).toBe(true);
      expect(await script()).toEqual({ status: 0, out: "", errors: "" });
    });
  }),
);
