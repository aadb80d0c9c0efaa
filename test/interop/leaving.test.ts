import { afterAll, beforeAll, expect, it } from "vitest";
import { SECOND } from "../../src/lib/time.ts";
import { useWorld } from "../support/world.ts";
import { startKeycloak } from "./keycloak.ts";
import { describeWith } from "./server.ts";

describeWith(
  "Leaving, at Keycloak",
  "KEYCLOAK_HOME",
  "Keycloak's directory, which .ci/keycloak fetches and prints",
  (home) => {
    const world = useWorld();
    const NAMES = [..."abcdefghijkl"].map((letter) => `member_${letter}`);
    const ids = {};
    let server;
    let staff;

    beforeAll(async () => {
      server = await startKeycloak(home, `${world.url}/auth/callback`);
      await server.api("POST groups", { name: "staff" });
      [staff] = await server.api("GET groups?search=staff");
      for (const username of NAMES) {
        const person = { username, email: `${username}@example.org`, firstName: "A", lastName: "B", groups: ["staff"] };
        const credentials = [{ type: "password", value: "password" }];
        await server.api("POST users", { ...person, emailVerified: true, enabled: true, credentials });
        [{ id: ids[username] }] = await server.api(`GET users?username=${username}`);
      }
      const [client] = await server.api("GET clients?clientId=gotosocial_client");
      const attributes = { ...client.attributes, "backchannel.logout.url": `${world.url}/auth/backchannel-logout` };
      await server.api(`PUT clients/${client.id}`, { ...client, frontchannelLogout: false, attributes });
    }, 600_000);
    afterAll(() => server?.stop());

    /** Gives the browser, and a function that tells what GoToSocial answers the app. */
    async function signIn(name) {
      const browser = world.browser();
      const consent = await server.signIn(
        browser,
        await browser.go(world.client.authorizeUrl()),
        `${name}@example.org`,
      );
      const back = await world.visit(browser, consent.url, {});
      const token = await world.client.tokenFor(new URL(back.url).searchParams.get("code"));
      const headers = { Authorization: `Bearer ${token}` };
      return {
        browser,
        status: async () => (await fetch(`${world.url}/api/v1/accounts/verify_credentials`, { headers })).status,
      };
    }

    it("ends the apps of one who is disabled and one who loses their only group, and of none of the other ten", async () => {
      world.configure({ ...server.settings, OIDC_ALLOWED_GROUPS: "staff", OIDC_RECHECK: "1s" });
      const apps = [];
      for (const name of NAMES) apps.push(await signIn(name));
      await server.api(`PUT users/${ids.member_c}`, { enabled: false });
      await server.api(`DELETE users/${ids.member_d}/groups/${staff.id}`);

      // A sign-out waits for the others, and then for the denial to be repeated.
      for (let run = 0; run < 6; run++) {
        world.clockOffset += 2 * SECOND;
        await world.cron();
      }
      const statuses = await Promise.all(apps.map(({ status }) => status()));
      expect(statuses).toEqual(NAMES.map((name) => (["member_c", "member_d"].includes(name) ? 401 : 200)));
      expect(await world.sql("select detail from events where kind = 'apps_ended' order by 1")).toEqual([
        { detail: "group_not_allowed" },
        { detail: "refused" },
      ]);
    });

    it.each([
      [false, 200],
      [true, 401],
    ])("takes its back-channel logout (OIDC_LOGOUT_ENDS_APPS: %s)", async (OIDC_LOGOUT_ENDS_APPS, answer) => {
      world.configure({ ...server.settings, OIDC_LOGOUT_ENDS_APPS });
      const name = OIDC_LOGOUT_ENDS_APPS ? "member_a" : "member_b";
      const { browser, status } = await signIn(name);
      expect((await world.visit(browser, "/auth/account")).status).toBe(200);
      await server.api(`POST users/${ids[name]}/logout`);
      await expect
        .poll(async () => [(await world.visit(browser, "/auth/account")).status, await status()])
        .toEqual([401, answer]);
    });
  },
);
