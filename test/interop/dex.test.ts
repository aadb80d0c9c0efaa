import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { PEOPLE } from "../../cli/demo/people.ts";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { rechecks } from "./rechecks.ts";
import { scenarios, settingsFor } from "./scenarios.ts";
import { CLIENT_SECRET, describeWith, runProvider, submit } from "./server.ts";

const PASSWORD = "password";
const PASSWORD_HASH = "$2a$10$2b2cU8CPhOTaGrs1HRQuAueS7JTT5ZHsHSzYiFPm1leZck7Mc8T4W";

describeWith("Dex", "DEX_BIN", "the dex binary, version 2.45 or later", (binary) => {
  const rig = scenarios((redirectUri) => startDex(resolve(binary), redirectUri));
  const hold = rechecks(rig, "error");

  // Last, since on SQLite Dex 2.45 hangs over this for good.
  it("answers the re-check of a removed user as it would in an outage", async () => {
    const marx = await hold("marx@example.org");
    await rig.server().restartWithout("marx@example.org");
    expect(await marx.recheck()).toMatchObject({ kind: expect.stringMatching(/outage|error/) });
  });
});

async function startDex(command, redirectUri) {
  const address = `${LOOPBACK}:${await freePort()}`;
  const issuer = `http://${address}/dex`;
  const data = await mkdtemp(join(tmpdir(), "gts-edge-auth-dex-"));
  const config = {
    issuer,
    storage: { type: "sqlite3", config: { file: join(data, "dex.db") } },
    web: { http: address },
    oauth2: { skipApprovalScreen: true },
    staticClients: [
      { id: "gotosocial_client", name: "GoToSocial", secret: CLIENT_SECRET, redirectURIs: [redirectUri] },
    ],
    enablePasswordDB: true,
    // With no preferredUsername, Dex sends `name` alone, as many of its connectors do.
    staticPasswords: PEOPLE.map(({ claims: { sub, preferred_username, email, groups } }) => ({
      userID: sub,
      username: preferred_username,
      email,
      groups,
      hash: PASSWORD_HASH,
    })),
  };
  const run = () =>
    runProvider(issuer, async (directory) => {
      await writeFile(join(directory, "dex.yaml"), JSON.stringify(config));
      return { command, args: ["serve", "dex.yaml"] };
    });
  let stop = await run();
  return {
    settings: settingsFor("Dex", issuer, CLIENT_SECRET),
    stop: () => stop().then(() => rm(data, { recursive: true })),
    async restartWithout(address) {
      await stop();
      config.staticPasswords = config.staticPasswords.filter(({ email }) => email !== address);
      stop = await run();
    },
    async signIn(browser, page, login) {
      const next = await submit(browser, page, { login, password: PASSWORD });
      return next.url.startsWith(issuer) ? submit(browser, next, { approval: "approve" }) : next;
    },
    // Someone who cancels at Dex stays on a page of its own, so it is made to refuse a scope instead.
    async refuse(world, browser) {
      world.configure({ OIDC_SCOPES: "openid email unheard_of" });
      return { page: await browser.go(world.client.authorizeUrl()), error: "invalid_scope" };
    },
  };
}
