import { writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { PEOPLE } from "../../cli/demo/people.ts";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { scenarios, settingsFor } from "./scenarios.ts";
import { CLIENT_SECRET, describeWith, runProvider, submit } from "./server.ts";

const PASSWORD = "password";
const PASSWORD_HASH = "$2a$10$2b2cU8CPhOTaGrs1HRQuAueS7JTT5ZHsHSzYiFPm1leZck7Mc8T4W";

describeWith("Dex", "DEX_BIN", "the dex binary", (binary) => {
  scenarios((redirectUri) => startDex(resolve(binary), redirectUri));
});

async function startDex(command, redirectUri) {
  const address = `${LOOPBACK}:${await freePort()}`;
  const issuer = `http://${address}/dex`;
  const config = {
    issuer,
    storage: { type: "memory" },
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
  const stop = await runProvider(issuer, async (directory) => {
    await writeFile(join(directory, "dex.yaml"), JSON.stringify(config));
    return { command, args: ["serve", "dex.yaml"] };
  });
  return {
    settings: settingsFor("Dex", issuer, CLIENT_SECRET),
    stop,
    signIn: (browser, page, login) => submit(browser, page, { login, password: PASSWORD }),
    // Someone who cancels at Dex stays on a page of its own, so it is made to refuse a scope instead.
    async refuse(world, browser) {
      world.configure({ OIDC_SCOPES: "openid email unheard_of" });
      return { page: await browser.go(world.client.authorizeUrl()), error: "invalid_scope" };
    },
  };
}
