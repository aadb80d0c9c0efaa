import { readdirSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { recognise } from "../../cli/init/recognise.ts";
import { settingsOf } from "../../src/config/settings.ts";
import { FLAGS, project } from "./init-project.ts";

const GITEA = { token_endpoint: "https://git.example.org/login/oauth/access_token" };
const GITLAB = { token_endpoint: "https://git.example.org/oauth/token", scopes_supported: ["read_repository"] };
const OTHER = { token_endpoint: "https://id.example.org/token" };

/** Runs `init` for a provider with this discovery document, and gives the provider as the Worker will read it. */
async function initAt(document, flags, { here = project(), ask } = {}) {
  const { url, stop } = await serve(() => Response.json(document));
  onTestFinished(stop);
  const report = await here.init({ ...FLAGS, issuer: url, ...flags }, { recognise, ask });
  return { ...report, here, provider: settingsOf({ ...here.config().vars, ...here.secrets() }).providers[0] };
}

describe.each([
  ["Gitea", GITEA, "ours:admins", "groups"],
  ["GitLab", GITLAB, "ours/admins", "groups_direct"],
])("at %s, known by its discovery document", (_name, document, adminGroups, groupsClaim) => {
  it("refuses admin groups that anyone could create and admins by address, and writes nothing", async () => {
    const here = project();
    const flags = { adminGroups: `${adminGroups},/admins`, adminEmails: "ann@example.org" };
    await expect(initAt(document, flags, { here })).rejects.toThrow(
      /--admin-groups must not have "\/admins".*--admin-emails must be empty/s,
    );
    expect(readdirSync(here.directory)).toEqual([]);
  });

  it("links by password and not by address, and warns an operator who insists", async () => {
    const { provider, steps } = await initAt(document, { adminGroups });
    expect(provider).toMatchObject({ linkByPassword: true, linkByEmail: "false", groupsClaim });
    expect(steps.flatMap(({ lines }) => lines)).toContain("oidc-link-existing: true");
    const { notes } = await initAt(document, { adminGroups, linkByEmail: "once" });
    expect(notes).toContainEqual(expect.stringContaining("can give an account away"));
  });
});

it("takes any group and admins by address elsewhere", async () => {
  const { provider } = await initAt(OTHER, { adminGroups: "admins", adminEmails: "Ann@example.org" });
  expect(provider).toMatchObject({ adminGroups: ["admins"], adminEmails: ["ann@example.org"], linkByEmail: "true" });
});

it("goes on without discovery, and says so", async () => {
  expect((await initAt({}, {})).notes).toContainEqual(expect.stringContaining("could not be read"));
});

it("offers a password instance linking by password first, and moves it in five steps", async () => {
  const asked = [];
  const ask = async ({ key }, suggestion) => asked.push(key) && suggestion;
  const { steps } = await initAt(OTHER, { adminGroups: "" }, { ask });
  expect(asked.join(" ")).toMatch(/adminEmails .*linkByPassword linkByEmail recheck$/);
  expect(steps).toHaveLength(5);
  expect(JSON.stringify(steps)).not.toMatch(/sqlite3|SUBJECT/);
});

it.each([
  ["6h", 6 * 3_600_000],
  ["off", undefined],
])("writes --recheck %s, and a trigger for every five minutes", async (flag, recheck) => {
  const { provider, here } = await initAt(OTHER, { recheck: flag });
  expect([provider.recheck, here.config().triggers.crons]).toEqual([recheck, ["*/5 * * * *"]]);
});

it("refuses a bad --recheck", async () => {
  await expect(initAt(OTHER, { recheck: "daily" })).rejects.toThrow("--recheck must be off, or a number");
});

it("generates a key of its own for private_key_jwt, and later one for a further provider", async () => {
  const { provider, here, steps } = await initAt(OTHER, { clientAuth: "private_key_jwt", clientSecret: undefined });
  expect(provider.clientKey.d).not.toBe(JSON.parse(here.secrets().SIGNING_KEY).d);
  expect(steps[0].text).toContain("https://social.example.com/auth/client-jwks");

  here.write(
    "wrangler.toml",
    here.read("wrangler.toml").replace("[vars]", '$&\nOIDC_LAB_CLIENT_AUTH = "private_key_jwt"'),
  );
  expect((await here.init()).addedSecrets).toEqual(["OIDC_LAB_CLIENT_KEY"]);
});
