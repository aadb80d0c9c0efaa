import { describe, expect, it } from "vitest";
import { deploy } from "../../cli/deploy/deploy.ts";
import { addToBinding, parseConfig } from "../../cli/project/wrangler-config.ts";
import { FLAGS, project } from "./init-project.ts";

/** A dry run whose build is left out, after one edit to a new project. */
async function check({ instance = "new", from = "", to = "", files = {}, replace = [] }) {
  const here = project();
  await here.init({ ...FLAGS, instance });
  here.write("wrangler.toml", here.read("wrangler.toml").replace(from, to));
  for (const [name, content] of Object.entries(files)) here.write(name, content);
  const said = [];
  const wrangler = async (args) => {
    expect(args).toEqual(["deploy", "--dry-run"]);
    return { ok: true, stderr: "" };
  };
  await deploy({ directory: here.directory, dryRun: true, replace, wrangler, say: (line) => said.push(line) });
  return said.filter((line) => line.startsWith("Warning: "));
}

const ISSUER = "https://id.example.com";
const ROUTE = '"social.example.com/auth*"';
const adding = (lines) => ({ from: "[vars]", to: `[vars]\n${lines}` });

describe("deploy's checks", () => {
  it.each([
    [
      { from: ISSUER, to: "http://id.example.com", files: { ".secrets.json": '{"HANDOFF_SECRET": "short"}' } },
      /HANDOFF_SECRET must be 32.*OIDC_ISSUER must use https/s,
    ],
    [{ from: ISSUER, to: "https://192.0.2.1/realm" }, "OIDC_ISSUER must have a host name"],
    [adding('OIDC_PROVIDERS = "lab"\nOIDC_LAB_ISSUER = "[2001:db8::1]:8443"'), "OIDC_LAB_ISSUER must have a host name"],
    [{ instance: "passwords", ...adding('ORIGIN_URL = "192.0.2.1"') }, "ORIGIN_URL must have a host name"],
    [{ replace: ["SIGNING"] }, "Cannot replace SIGNING"],
    [
      { files: { "wrangler.toml": 'd1_databases = []\n[vars]\nPUBLIC_URL = "https://social.example.org"' } },
      "still the example",
    ],
    [{ files: { "wrangler.toml": 'name = "a"\nmain = src' } }, "wrangler.toml, line 2"],
    [{ files: { ".secrets.json": '{"ADMIN_TOKEN": "hunter2",}' } }, /^(?!.*hunter2).*stray comma/],
    [{ files: { ".secrets.json": '{"SIGNING_KEY": {}}' } }, "SIGNING_KEY in .secrets.json must be a string"],
  ])("refuse %j", async (change, message) => {
    await expect(check(change)).rejects.toThrow(message);
  });

  it.each([
    [{ instance: "passwords", from: ISSUER, to: "http://id.example.com" }, /Before .* OIDC_ISSUER must use https/],
    [{ instance: "passwords", from: ISSUER, to: "https://192.0.2.1" }, /Before .* OIDC_ISSUER must have a host name/],
    [adding('ORIGIN_URL = "http://127.0.0.1:8080"'), /ORIGIN_URL is on loopback/],
    [{ from: ROUTE, to: '"social.example.com/auth/*"' }, /has no route/],
    [{ from: /^redact_query_string.*/m }, /Add redact_query_string = true/],
  ])("only warn about %j", async (change, warning) => {
    expect(await check(change)).toEqual([expect.stringMatching(warning)]);
  });

  it.each([
    { from: ROUTE, to: `{ pattern = ${ROUTE}, zone_name = "example.com" }` },
    adding('OIDC_UNUSED_ISSUER = "https://192.0.2.1"'),
  ])("pass %j", async (change) => {
    expect(await check(change)).toEqual([]);
  });
});

describe("wrangler.toml", () => {
  it.each([
    "[[kv_namespaces]]\n# binding = 'SIGN_INS'\n  binding='SIGN_INS' # ours",
    '# kv_namespaces = [{ binding = "SIGN_INS" }]\nkv_namespaces = [{ binding = "SIGN_INS" }]',
  ])("takes an id in %j", (binding) => {
    const text = addToBinding(`d1_databases = []\nvars.PUBLIC_URL = "a"\n${binding}`, "SIGN_INS", 'id = "1"');
    expect(parseConfig(text).kv_namespaces).toEqual([{ binding: "SIGN_INS", id: "1" }]);
  });

  it("gives each instance a rate limit of its own", async () => {
    const [one, other] = [project(), project()];
    await one.init({ ...FLAGS, instance: "new" });
    await other.init({ ...FLAGS, instance: "new", host: "social.example.net" });
    const ids = [one, other].map((here) => here.config().ratelimits[0].namespace_id);
    expect(ids[0]).toMatch(/^[1-9]\d*$/);
    expect(ids[0]).not.toBe(ids[1]);
  });
});
