import { resolve } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { PEOPLE } from "../../cli/demo/people.ts";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { rechecks } from "./rechecks.ts";
import { scenarios, settingsFor } from "./scenarios.ts";
import { describeWith, jsonApi, runProvider } from "./server.ts";

const KEY = "a-key-for-the-tests-alone";
const NAMES = { marx: "marx.is.great", gordon: "gordon", namesake: "gordonbrownfan", ada: "ada" };

describeWith("Pocket ID", "POCKET_ID_BIN", "the pocket-id binary, version 2.9", (binary) => {
  const rig = scenarios((redirectUri) => startPocketId(resolve(binary), redirectUri));
  const { signIn, server } = rig;
  const hold = rechecks(rig);

  it("lets a member change their address, which is then unverified", async () => {
    const { addUser, asUser } = server();
    await addUser("typist", "typist@example.org");
    await asUser("typist@example.org", "PUT users/me", {
      username: "typist",
      email: "bot@example.org",
      emailVerified: true,
    });
    expect(await signIn("bot@example.org")).toMatchObject({ error: "email_unverified" });
  });

  it("refuses the re-check of a disabled user", async () => {
    const user = await server().addUser("leaver", "leaver@example.org");
    const leaver = await hold(user.email);
    await server().api(`PUT users/${user.id}`, { ...user, disabled: true });
    expect(await leaver.recheck()).toMatchObject({ kind: "refusal" });
  });

  it("admits nobody to a restricted client that has no group, and refuses their re-checks", async () => {
    const { api, client } = server();
    const marx = await hold("marx@example.org");
    await api(`PUT oidc/clients/${client.id}`, { ...client, isGroupRestricted: true });
    onTestFinished(() => api(`PUT oidc/clients/${client.id}`, client));
    await expect(signIn("ada@example.org")).rejects.toThrow("gave 403");
    expect(await marx.recheck()).toMatchObject({ kind: "refusal" });
  });
});

/** People log in with a passkey, on pages that are all script. Here a login code and those pages' API stand for that. */
async function startPocketId(command, redirectUri) {
  const port = await freePort();
  const issuer = `http://${LOOPBACK}:${port}`;
  const quiet = { ANALYTICS_DISABLED: true, VERSION_CHECK_DISABLED: true, DISABLE_RATE_LIMITING: true };
  const env = { APP_URL: issuer, HOST: LOOPBACK, PORT: port, ENCRYPTION_KEY: KEY, STATIC_API_KEY: KEY, ...quiet };
  const stop = await runProvider(issuer, () => ({ command, args: [], env }));

  const api = (route, body = undefined) => jsonApi(`${issuer}/api`, { "X-API-KEY": KEY }, route, body);
  async function asUser(email, route, body) {
    const { id } = (await api("GET users")).data.find((user) => user.email === email);
    const { token } = await api(`POST users/${id}/one-time-access-token`, {});
    const { headers } = await fetch(`${issuer}/api/one-time-access-token/${token}`, { method: "POST" });
    return jsonApi(`${issuer}/api`, { Cookie: headers.getSetCookie()[0].split(";")[0] }, route, body);
  }
  const addUser = (username, email, userGroupIds = []) =>
    api("POST users", { username, email, emailVerified: true, userGroupIds });
  const admins = await api("POST user-groups", { name: "admins", friendlyName: "Admins" });
  for (const { claims } of PEOPLE) await addUser(NAMES[claims.sub], claims.email, claims.groups && [admins.id]);
  const client = await api("POST oidc/clients", {
    id: "gotosocial_client",
    name: "GoToSocial",
    callbackURLs: [redirectUri],
    pkceEnabled: true,
  });
  const { secret } = await api(`POST oidc/clients/${client.id}/secret`);

  return {
    settings: settingsFor("Pocket ID", issuer, secret),
    stop,
    api,
    asUser,
    addUser,
    client,
    async signIn(browser, page, email) {
      const asked = Object.fromEntries(new URL(page.url).searchParams);
      const { code, issuer: iss } = await asUser(email, "POST oidc/authorize", {
        clientID: asked.client_id,
        callbackURL: asked.redirect_uri,
        scope: asked.scope,
        nonce: asked.nonce,
        codeChallenge: asked.code_challenge,
        codeChallengeMethod: asked.code_challenge_method,
      });
      return browser.go(`${redirectUri}?${new URLSearchParams({ code, state: asked.state, iss })}`);
    },
  };
}
