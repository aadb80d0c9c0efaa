import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { settingsOf } from "../../src/config/settings.ts";
import { FLAGS, project } from "./init-project.ts";

const FLAT = `host: social.example.com
oidc-enabled: true
oidc-idp-name: Our SSO
oidc-issuer: "https://id.example.com/"
oidc-client-id: 00123456789012345678
oidc-client-secret: "a#b"
`;
const NESTED = `host: social.example.com
oidc:
  enabled: true
  idpName: Our SSO
  issuer: https://id.example.com
  clientID: "00123456789012345678"
  clientSecret: a#b
`;
const ENV = `# GoToSocial
export GTS_HOST=social.example.com
GTS_OIDC_ENABLED=true
GTS_OIDC_IDP_NAME="Our SSO"
GTS_OIDC_ISSUER=https://id.example.com # the provider
GTS_OIDC_CLIENT_ID='00123456789012345678'
GTS_OIDC_CLIENT_SECRET=a#b
`;
const COMPOSE = `services:
  db:
    image: postgres
  gotosocial:
    environment:
      - GTS_HOST=social.example.com
      - GTS_OIDC_ENABLED=true
      - GTS_OIDC_IDP_NAME=Our SSO
      - GTS_OIDC_ISSUER=https://id.example.com
      - GTS_OIDC_CLIENT_ID=00123456789012345678
      - GTS_OIDC_CLIENT_SECRET=a#b
`;

const WITH_ENV_FILE = `services:
  db:
    image: postgres
    env_file: missing.env
  social:
    image: docker.io/superseriousbusiness/gotosocial:latest
    env_file: [.env]
`;
const manifest = (kind, rest) => `apiVersion: v1\nkind: ${kind}\nmetadata: { name: gts }\n${rest}\n`;
const CONFIG_MAP = manifest("ConfigMap", `data:\n  config.yaml: |\n${FLAT.replace(/^/gm, "    ")}`);
const deployment = (container) =>
  manifest("Deployment", `spec: { template: { spec: { containers: [{ image: gotosocial, ${container} }] } } }`);
const FROM_SECRET = "env: [{ name: GTS_OIDC_CLIENT_SECRET, valueFrom: { secretKeyRef: { name: gts, key: oidc } } }]";
const MANIFESTS = [
  CONFIG_MAP.replace("a#b", "overridden"),
  manifest("Secret", `data: { oidc: ${btoa("a#b")} }`),
  deployment(FROM_SECRET),
].join("---\n");

/** Runs `init --from`, and gives the provider as the Worker will read it. */
async function carry(contents, flags = {}, ask = undefined) {
  const files = Object.fromEntries([contents].flat().map((content, index) => [`config${index}`, content]));
  const here = project({ ...files, ".env": ENV });
  const report = await here.init(flags, { from: Object.keys(files), ask });
  const { vars } = here.config();
  return { ...report, vars, provider: settingsOf({ ...vars, ...here.secrets() }).providers[0] };
}

describe("init --from", () => {
  it.each([
    ["today's config.yaml", FLAT],
    ["the old, nested config.yaml", NESTED],
    ["an env file", ENV],
    ["a Compose file", COMPOSE],
    ["a Compose file with only an env file", WITH_ENV_FILE],
    ["a Compose file with the env file that it names", [WITH_ENV_FILE.replace(".env]", "/srv/config1]"), ENV]],
    ["a ConfigMap that holds config.yaml", CONFIG_MAP],
    ["a Deployment with its ConfigMap and its Secret", MANIFESTS],
    [
      "a Secret of variables",
      manifest("Secret", COMPOSE.replace(/.*environment/s, "stringData").replace(/- (\w+)=/g, "$1: ")),
    ],
    [
      "what `gotosocial debug config` prints",
      JSON.stringify({ ...parse(FLAT, { schema: "failsafe" }), "oidc-admin-groups": null, port: 8080 }),
    ],
    ["an env file saved as UTF-16 with CRLF", Buffer.from(`\uFEFF${ENV.replaceAll("\n", "\r\n")}`, "utf16le")],
  ])("reads %s, and adds no admin, no linking and no source of groups", async (_, content) => {
    const { vars, provider } = await carry(content);
    expect(vars).toMatchObject({ PUBLIC_URL: "https://social.example.com", OIDC_ENABLED: false });
    expect(provider).toMatchObject({
      idpName: "Our SSO",
      issuer: "https://id.example.com",
      clientId: "00123456789012345678",
      clientSecret: "a#b",
      adminGroups: [],
      linkByEmail: "false",
      userinfo: false,
    });
  });

  it.each([
    ["YAML", `${FLAT}oidc-admin-groups: [007, "cn=a,dc=b"]\noidc-allowed-groups:\n- members\noidc-link-existing: true`],
    [
      "an env file",
      `${ENV}GTS_OIDC_ADMIN_GROUPS=007,"cn=a,dc=b"\nGTS_OIDC_ALLOWED_GROUPS=members\nGTS_OIDC_LINK_EXISTING=1`,
    ],
  ])("keeps the groups and the linking that %s names", async (_, content) => {
    const { provider, notes } = await carry(content);
    expect(provider).toMatchObject({
      adminGroups: ["007", "cn=a,dc=b"],
      allowedGroups: ["members"],
      linkByEmail: "true",
    });
    expect(notes).toContainEqual(expect.stringContaining('"007" and "/007"'));
  });

  it("lets the environment win over the file, and a flag over both", async () => {
    const files = ["GTS_OIDC_ALLOWED_GROUPS=few\nGTS_OIDC_IDP_NAME=Env", `${FLAT}oidc-allowed-groups: [many]`];
    const { provider, steps } = await carry(files, { idpName: "Flag" });
    expect(provider).toMatchObject({ allowedGroups: ["few"], idpName: "Flag" });
    expect(steps.flatMap((step) => step.lines)).toContain("GTS_OIDC_ISSUER=https://social.example.com/auth/oidc");
  });

  it("lets a Compose file's own variables win over its env file, even if that is passed after it", async () => {
    const compose = `${WITH_ENV_FILE.replace(".env]", "config1]")}    environment: [GTS_OIDC_ALLOWED_GROUPS=few]`;
    const { provider } = await carry([compose, `${ENV}GTS_OIDC_ALLOWED_GROUPS=many`]);
    expect(provider.allowedGroups).toEqual(["few"]);
  });

  it.each([
    `${ENV}GTS_OIDC_CLIENT_SECRET='{{ key "x" }}'`,
    `${ENV}GTS_OIDC_CLIENT_SECRET="{{ key "x" }}"`,
    `${ENV}GTS_OIDC_CLIENT_SECRET=$(pass show gts)`,
    ...["'<%= @secret %>'", "__OIDC_CLIENT_SECRET__", "!secret gts", "'ENC[AES256_GCM,data:eA==]'", "op://a/b/c"].map(
      (value) => FLAT.replace('"a#b"', value),
    ),
    `${CONFIG_MAP}---\n${deployment(FROM_SECRET)}`,
  ])("asks for the secret in place of a template's value (%#)", async (content) => {
    await expect(carry(content)).rejects.toThrow(/--client-secret is required: .* only a placeholder/);
    expect((await carry(content, { clientSecret: "{{real}}" })).provider.clientSecret).toBe("{{real}}");
  });

  it("says when linking by email is off, and when a config file was not passed", async () => {
    const off = expect.stringContaining("Linking by email is off");
    expect((await carry(FLAT)).notes).toContainEqual(off);
    expect((await carry("host: social.example.com", FLAGS)).notes).toContainEqual(off);
    expect((await carry(`${FLAT}oidc-link-existing: true`)).notes).not.toContainEqual(off);
    const { notes } = await carry(`${ENV}GTS_CONFIG_PATH=/gts/config.yaml`);
    expect(notes).toContainEqual(expect.stringContaining("also reads /gts/config.yaml"));
  });

  it("adds the scopes that the Worker needs, and not groups", async () => {
    const { provider } = await carry(`${FLAT}oidc-scopes: [openid, profile]`);
    expect(provider.scopes).toEqual(["email", "openid", "profile"]);
  });

  it("grants nothing for a misspelt key, and names it", async () => {
    const { provider, notes } = await carry(`${FLAT}oidc-admin-group: [staff]`);
    expect(provider.adminGroups).toEqual([]);
    expect(notes).toContainEqual(expect.stringContaining("oidc-admin-group was not carried over"));
  });

  it("links a password instance by password or makes the operator choose, and opens no sign-up", async () => {
    const config = "host: social.example.com\noidc-enabled: false\noidc-link-existing: false";
    expect((await carry(config, FLAGS)).provider).toMatchObject({ linkByPassword: true, linkByEmail: "false" });
    await expect(carry(config, { ...FLAGS, linkByPassword: "no" })).rejects.toThrow("--link-by-email is required");
    const { provider } = await carry(config, { ...FLAGS, linkByEmail: "once" });
    expect(provider).toMatchObject({ linkByEmail: "once", allowSignUp: false });
  });

  it("asks a person who gets in even though the config says, and nothing else that it says", async () => {
    const asked = {};
    const ask = async ({ key }, suggestion) => {
      asked[key] = suggestion;
      return key === "adminGroups" ? "ops" : suggestion;
    };
    const { provider } = await carry(`${FLAT}oidc-admin-groups: [staff]`, {}, ask);
    expect(asked).toEqual({ adminGroups: ["staff"], allowedGroups: [], linkByEmail: "false", recheck: "off" });
    expect(provider.adminGroups).toEqual(["ops"]);
  });

  it.each([
    ["a blank allowed group, which would let everyone in", `${FLAT}oidc-allowed-groups: [""]`, "no blank name"],
    ["an admin group that the Worker would trim", `${FLAT}oidc-admin-groups: ["staff "]`, "no spaces or quotes"],
    ["a list in brackets in an env file", `${ENV}GTS_OIDC_ADMIN_GROUPS=[a, b]`, "oidc-admin-groups must be a list"],
    ["a variable in an env file", `${ENV}GTS_OIDC_ALLOWED_GROUPS=a,$b`, "line 8: the value has a variable"],
    ["groups that are only a variable", `${ENV}GTS_OIDC_ALLOWED_GROUPS=$GROUPS`, "--allowed-groups is required"],
    ["a NixOS module with variables", '{\n  environment = {\n    GTS_HOST = "x";\n  };\n}', "is a NixOS module"],
    ["a NixOS module with settings", "{\n  services.gotosocial = {\n  };\n}", "systemctl cat gotosocial"],
    ["a Podman unit", "[Container]\nEnvironment=GTS_HOST=x", "is a systemd or Podman unit"],
    ["a Nomad job", `job "gts" {\n${ENV}}`, "is a Nomad job"],
    ["a script", "docker run \\\n  -e GTS_HOST=x gotosocial", "a script that starts a container"],
    ["a template with a condition", `{% if sso %}\n${ENV}{% endif %}`, "is a template"],
    ["a template with a switch left open", FLAT.replace("true", "__OIDC_ENABLED__"), "is a template"],
    ["Helm values", "host: a.example\nconfig:\n  oidc-allowed-groups: [few]", "such as Helm or Ansible"],
    ["a Deployment without its Secret", deployment("envFrom: [{ secretRef: { name: gts } }]"), "the Secret gts"],
    ["two instances' manifests", `${CONFIG_MAP}---\n${CONFIG_MAP.replace("gts", "two")}`, "several GoToSocial"],
    ["a line that is no assignment", `${ENV}GTS_OIDC_ALLOWED_GROUPS members`, "line 8: expected NAME=value"],
    ["a Compose variable that is set elsewhere", `${COMPOSE}      - GTS_OIDC_ALLOWED_GROUPS`, "docker compose config"],
    ["a Compose file whose env file it has not seen", `${COMPOSE}    env_file: gts.env`, "docker compose config"],
    ["a key given twice", `${FLAT}oidc-enabled: false`, "line 7: not valid YAML: this key is given twice"],
    ["a switch that is neither on nor off", `${FLAT}oidc-link-existing: maybe`, "must be true or false"],
    ["2 MB of nested lists", `a: ${"[".repeat(2_000_000)}`, "over 256 KB"],
    ["deep brackets", `${FLAT}a: ${"[".repeat(70)}${"]".repeat(70)}`, "nested over 64 levels"],
    ["an alias that contains itself", `${FLAT}a: &a [*a]`, "config0: Converting circular"],
    ["deep dashes", "- ".repeat(100_000), "nested over 64 levels"],
    ["endless punctuation", "]".repeat(200_000), "over 40,000 YAML tokens"],
    ["a file about something else", "name: blog", "no host and no OIDC settings"],
    ["a config that points at the Worker", FLAT.replace("id.example.com/", "social.example.com/auth/oidc"), "itself"],
  ])("refuses %s", async (_, content, message) => {
    await expect(carry(content)).rejects.toThrow(message);
  });

  it("names a file that does not exist", async () => {
    await expect(project().init({}, { from: ["gone.yaml"] })).rejects.toThrow(/no file .*gone\.yaml/);
  });
});
