import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { userInfo } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { PEOPLE } from "../../cli/demo/people.ts";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { recognise } from "../../cli/init/recognise.ts";
import { FLAGS, project } from "../cli/init-project.ts";
import { rechecks } from "./rechecks.ts";
import { scenarios, settingsFor } from "./scenarios.ts";
import { describeWith, jsonApi, runProvider, submit } from "./server.ts";

const PASSWORD = "a long password";
/** Gitea's names have no spaces, and no two people share one. */
const NAMES = { marx: "marx-is-great", gordon: "gordon", namesake: "gordonbrownfan", ada: "ada" };

describeWith("Gitea", "GITEA_BIN", "the gitea binary, which .ci/gitea installs and prints", (binary) => {
  const rig = scenarios((redirectUri) => startGitea(resolve(binary), redirectUri));
  const { world, signIn, server, doctor } = rig;
  const hold = rechecks(rig, "error");

  it("lets a member create the organisation admins, which the recipe ignores and doctor and init refuse", async () => {
    const { api } = server();
    await api("POST orgs", { username: "admins" }, "gordon");
    const role = async () => {
      await signIn("gordon_is_best@example.org");
      return (await world.sql("select role from identities"))[0].role;
    };
    expect(await role()).toBe("user");

    world.configure({ OIDC_ADMIN_GROUPS: undefined });
    expect(await role()).toBe("admin");
    expect(await doctor("admin groups")).toMatchObject({ result: "fail" });
    const flags = { ...FLAGS, issuer: server().settings.OIDC_ISSUER, adminGroups: "admins" };
    await expect(project().init(flags, { recognise })).rejects.toThrow("anyone can create a group");
  });

  it("calls an address verified that a member only typed, which doctor warns of", async () => {
    await server().addUser("typist", "typist@example.org");
    const [{ verified }] = await server()
      .api("POST user/emails", { emails: ["bot@example.org"] }, "typist")
      .then((all) => all.filter(({ primary }) => !primary));
    expect(verified).toBe(true);
    expect(await doctor("addresses")).toMatchObject({ result: "warn" });
  });

  it("shows a re-check that someone was disabled, left a team or was deleted", async () => {
    const { api, addUser, team } = server();
    await addUser("leaver", "leaver@example.org");
    await api(`PUT teams/${team}/members/leaver`);
    const leaver = await hold("leaver@example.org");
    expect(leaver.subject).toMatch(/^\d+$/);
    expect((await leaver.recheck()).profile.groups).toEqual(["ours", "ours:admins"]);

    const disable = (prohibit_login) => api("PATCH admin/users/leaver", { login_name: "leaver", prohibit_login });
    await disable(true);
    // The refresh still succeeds, and only userinfo fails.
    expect(await leaver.recheck()).toMatchObject({ kind: "error", words: expect.stringContaining("no userinfo") });

    await disable(false);
    await api("DELETE orgs/ours/members/leaver");
    expect((await leaver.recheck()).profile.groups).toBeUndefined();

    await api("DELETE admin/users/leaver");
    expect(await leaver.recheck()).toMatchObject({ kind: "refusal" });
  });
});

async function startGitea(command, redirectUri) {
  const port = await freePort();
  const issuer = `http://${LOOPBACK}:${port}`;
  const stop = await runProvider(issuer, async (directory) => {
    await writeFile(join(directory, "app.ini"), configFor(port));
    // It needs git, which conda-forge puts beside it.
    const env = { HOME: directory, PATH: `${dirname(command)}:${process.env.PATH}` };
    const where = ["--work-path", directory, "--config", join(directory, "app.ini")];
    const run = (...args) => promisify(execFile)(command, [...where, ...args], { env });
    await run("migrate");
    await run(..."admin user create --admin --username root --email root@example.org --password".split(" "), PASSWORD);
    return { command, args: [...where, "web"], env };
  });

  const api = (route, body = undefined, user = "root") =>
    jsonApi(`${issuer}/api/v1`, { Authorization: `Basic ${btoa(`${user}:${PASSWORD}`)}` }, route, body);
  const addUser = (username, email) =>
    api("POST admin/users", { username, email, password: PASSWORD, must_change_password: false });
  for (const { claims } of PEOPLE) await addUser(NAMES[claims.sub], claims.email);
  await api("POST orgs", { username: "ours" });
  const { id: team } = await api("POST orgs/ours/teams", { name: "admins", permission: "read", units: ["repo.code"] });
  await api(`PUT teams/${team}/members/ada`);
  const client = await api("POST user/applications/oauth2", {
    name: "GoToSocial",
    redirect_uris: [redirectUri],
    confidential_client: true,
  });

  const logIn = (browser, page, email) => submit(browser, page, { user_name: email, password: PASSWORD });
  return {
    settings: {
      ...settingsFor("Gitea", issuer, client.client_secret),
      OIDC_CLIENT_ID: client.client_id,
      OIDC_ADMIN_GROUPS: "ours:admins",
    },
    stop,
    api,
    addUser,
    team,
    async signIn(browser, page, email) {
      const next = await logIn(browser, page, email);
      // It asks each person for consent once.
      return next.url.startsWith(`${issuer}/`) ? submit(browser, next, { granted: "true" }) : next;
    },
    async refuse(world, browser) {
      const consent = await logIn(browser, await browser.go(world.client.authorizeUrl()), "root@example.org");
      return { page: await submit(browser, consent, { granted: "false" }), error: "access_denied" };
    },
  };
}

/** No mail, as on many small servers, and nothing that reaches out. */
function configFor(port) {
  return `RUN_USER = ${userInfo().username}
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
[server]
HTTP_ADDR = ${LOOPBACK}
HTTP_PORT = ${port}
ROOT_URL = http://${LOOPBACK}:${port}/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
`;
}
