import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { deploy } from "../../cli/deploy/deploy.ts";
import { FLAGS, project } from "./init-project.ts";

const DATABASE = "gts-edge-auth-social-example-com";
const ALL_SECRETS = ["HANDOFF_SECRET", "SIGNING_KEY", "ADMIN_TOKEN", "OIDC_CLIENT_SECRET"];
const MIGRATE = "d1 migrations apply DB --remote";

/** Records wrangler's commands, and answers in the words of wrangler 4.86's source. */
function account({ secrets, databases = [], failing } = {}) {
  const state = { commands: [], modes: {}, uploaded: undefined, secretsFile: undefined };
  const json = (value) => ({ ok: true, stdout: `Proxy [in use]\n${JSON.stringify(value, null, 2)}\n`, stderr: "" });
  const fail = (stderr) => ({ ok: false, stdout: "", stderr });

  state.wrangler = (args, mode) => {
    const command = args[1] === "--secrets-file" ? "deploy" : args.join(" ");
    state.commands.push(command);
    state.modes[command] = mode;
    if (command === "deploy") {
      state.secretsFile = args[2];
      state.uploaded = JSON.parse(readFileSync(args[2], "utf8"));
    }
    if (command === failing) return fail("✘ [ERROR] Authentication error [code: 10000]");
    if (command === "secret list --format json") {
      if (!secrets) return fail(`✘ [ERROR] Worker "${DATABASE}" not found.`);
      return json(secrets.map((name) => ({ name, type: "secret_text" })));
    }
    if (command === "d1 list --json") return json(databases);
    if (args[1] === "create") databases.push({ name: args[2], uuid: "new-id" });
    return { ok: true, stdout: "", stderr: "" };
  };
  return state;
}

async function ready(instance = "new") {
  const here = project();
  await here.init({ ...FLAGS, instance });
  const said = [];
  return {
    ...here,
    said,
    edit: (from, to) => here.write("wrangler.toml", here.read("wrangler.toml").replace(from, to)),
    deploy: ({ wrangler }, options = {}) =>
      deploy({
        directory: here.directory,
        dryRun: false,
        replace: [],
        wrangler,
        say: (line) => said.push(line),
        ...options,
      }),
  };
}

describe("deploy", () => {
  it("creates and migrates the database before the first upload, which carries every secret", async () => {
    const here = await ready();
    const cloud = account({ databases: [{ name: "blog", uuid: "other-id" }] });
    here.deploy(cloud);
    expect(cloud.commands).toEqual([
      "secret list --format json",
      "deploy --dry-run",
      "d1 list --json",
      `d1 create ${DATABASE}`,
      "d1 list --json",
      MIGRATE,
      "deploy",
    ]);
    expect(cloud.uploaded).toEqual(here.secrets());
    expect(here.config().d1_databases[0].database_id).toBe("new-id");
    expect(here.read("wrangler.toml")).toContain("# Invocation logs");
  });

  it("finds the database that an interrupted deploy created", async () => {
    const here = await ready();
    const cloud = account({ databases: [{ name: DATABASE, uuid: "old-id" }] });
    here.deploy(cloud);
    expect(cloud.commands).not.toContain(`d1 create ${DATABASE}`);
    expect(here.config().d1_databases[0].database_id).toBe("old-id");
  });

  it("upgrades by migrating first, with no question that could skip it, and keeps the Worker's secrets", async () => {
    const here = await ready();
    here.deploy(account());
    const cloud = account({ secrets: ALL_SECRETS });
    here.deploy(cloud);
    expect(cloud.commands).toEqual(["secret list --format json", "deploy --dry-run", MIGRATE, "deploy"]);
    expect(cloud.modes[MIGRATE]).toBe("unattended");
    expect(cloud.uploaded).toEqual({});
  });

  it("upgrades from a machine that has no secrets", async () => {
    const here = await ready();
    here.write(".secrets.json", "{}");
    const cloud = account({ secrets: ALL_SECRETS });
    here.deploy(cloud);
    expect(cloud.commands.at(-1)).toBe("deploy");
  });

  it("replaces only the secret that is named, after checking it", async () => {
    const here = await ready();
    const cloud = account({ secrets: ALL_SECRETS });
    here.deploy(cloud, { replace: ["SIGNING_KEY"] });
    expect(cloud.uploaded).toEqual({ SIGNING_KEY: here.secrets().SIGNING_KEY });

    here.write(".secrets.json", '{"SIGNING_KEY": "oops"}');
    expect(() => here.deploy(cloud, { replace: ["SIGNING_KEY"] })).toThrow("SIGNING_KEY must be a private P-256 JWK");
    expect(() => here.deploy(cloud, { replace: ["SIGNING"] })).toThrow("Cannot replace SIGNING");
  });

  it.each(["secret list --format json", "deploy --dry-run", "d1 list --json", `d1 create ${DATABASE}`, MIGRATE])(
    "stops when `wrangler %s` fails, and passes on why",
    async (failing) => {
      const here = await ready();
      const cloud = account({ failing });
      expect(() => here.deploy(cloud)).toThrow("Authentication error");
      expect(cloud.commands.at(-1)).toBe(failing);
    },
  );

  it("leaves no copy of the secrets behind when the upload fails", async () => {
    const here = await ready();
    const cloud = account({ failing: "deploy" });
    expect(() => here.deploy(cloud)).toThrow("safe to run again");
    expect(cloud.secretsFile).toMatch(/secrets\.json$/);
    expect(existsSync(cloud.secretsFile)).toBe(false);
  });

  it("names every bad setting before it changes the account", async () => {
    const here = await ready();
    here.edit("https://id.example.com", "http://id.example.com");
    here.write(".secrets.json", JSON.stringify({ ...here.secrets(), HANDOFF_SECRET: "short" }));
    const cloud = account();
    expect(() => here.deploy(cloud)).toThrow(/HANDOFF_SECRET must be 32.*OIDC_ISSUER must use https/s);
    expect(cloud.commands).toEqual(["secret list --format json"]);
  });

  it("only warns about the provider's settings while OIDC is off", async () => {
    const here = await ready("passwords");
    here.edit("https://id.example.com", "http://id.example.com");
    const cloud = account();
    here.deploy(cloud);
    expect(here.said).toContainEqual(expect.stringMatching(/^Warning: Before .* OIDC_ISSUER must use https/));
    expect(cloud.commands.at(-1)).toBe("deploy");
  });

  it.each([
    ['"social.example.com/auth/*"', 1],
    ['{ pattern = "social.example.com/auth*", zone_name = "example.com" }', 0],
  ])("gives the route %s %i warnings", async (route, count) => {
    const here = await ready();
    here.edit('"social.example.com/auth*"', route);
    here.deploy(account());
    expect(here.said.filter((line) => line.includes("has no route"))).toHaveLength(count);
  });

  it("only builds on a dry run", async () => {
    const here = await ready();
    const cloud = account();
    here.deploy(cloud, { dryRun: true });
    expect(cloud.commands).toEqual(["deploy --dry-run"]);
  });

  it.each([
    ["wrangler.toml", 'd1_databases = []\n[vars]\nPUBLIC_URL = "https://social.example.org"', "still the example"],
    ["wrangler.toml", 'name = "a"\nmain = src', "wrangler.toml, line 2"],
    [".secrets.json", '{"ADMIN_TOKEN": "hunter2",}', /^(?!.*hunter2).*stray comma/],
    [".secrets.json", '{"SIGNING_KEY": {}}', "SIGNING_KEY in .secrets.json must be a string"],
  ])("runs nothing when %s is %j", async (file, content, message) => {
    const here = await ready();
    here.write(file, content);
    const cloud = account();
    expect(() => here.deploy(cloud)).toThrow(message);
    expect(cloud.commands).toEqual([]);
  });
});
