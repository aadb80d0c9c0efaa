import { describe, expect, it } from "vitest";
import { throwawaySecrets } from "../../cli/demo/demo.ts";
import { faultsIn, settingsOf } from "../../src/config/settings.ts";

const VALID = {
  ...(await throwawaySecrets()),
  PUBLIC_URL: "https://social.example.org",
  OIDC_ENABLED: "true",
  OIDC_IDP_NAME: "Dex",
  OIDC_ISSUER: "https://id.example.org/dex",
  OIDC_CLIENT_ID: "1234",
  OIDC_CLIENT_SECRET: "a+b/c=_",
};

describe("two providers with one issuer", () => {
  const further = (id, issuer, more) =>
    Object.entries({ IDP_NAME: id, ISSUER: issuer, CLIENT_ID: id, CLIENT_SECRET: id, ...more }).map(([name, value]) => [
      `OIDC_${id}_${name}`,
      value,
    ]);
  const timesOf = (first) =>
    settingsOf({
      ...VALID,
      ...first,
      OIDC_PROVIDERS: "twin,other",
      ...Object.fromEntries(further("TWIN", `${VALID.OIDC_ISSUER}/`, { LAPSE_AFTER: "2s" })),
      ...Object.fromEntries(further("OTHER", "https://other.example.org", { RECHECK: "1s" })),
    }).providers.map(({ recheck, lapseAfter }) => [recheck, lapseAfter]);
  const OFF = [undefined, undefined];

  it("get no re-checks or lapses, while another provider keeps its own", () => {
    expect(timesOf({ OIDC_RECHECK: "1s", OIDC_LAPSE_AFTER: "2s" })).toEqual([OFF, OFF, [1000, undefined]]);
  });

  it("keep their lapses if neither asks for re-checks", () => {
    expect(timesOf({})).toEqual([OFF, [undefined, 2000], [1000, undefined]]);
  });
});

it("has a default for every optional setting", () => {
  expect(settingsOf(VALID)).toMatchObject({
    originUrl: "https://social.example.org",
    passwordSignIn: false,
    usernameMode: "auto",
    reservedUsernames: [],
    providers: [
      {
        skipVerification: false,
        adminGroups: ["admin", "admins"],
        allowedGroups: [],
        allowedEmailDomains: [],
        allowSignUp: true,
        trustEmail: "auto",
        linkByEmail: "true",
        usernameClaim: ["preferred_username", "nickname", "name", "username", "email"],
        emailClaim: ["email"],
        groupsClaim: "groups",
        userinfo: true,
      },
    ],
  });
});

describe("a setting as people type it", () => {
  it.each([
    ["OIDC_ENABLED", [true, "True", " yes ", '"true"', 1, "on"]],
    ["PUBLIC_URL", ["social.example.org", "https://Social.Example.org/", " https://social.example.org:443\n"]],
    [
      "OIDC_ISSUER",
      [
        "https://id.example.org/dex/",
        "id.example.org/dex",
        "https://id.example.org/dex/.well-known/openid-configuration",
      ],
    ],
    ["OIDC_CLIENT_ID", [1234, "'1234'"]],
    ["OIDC_CLIENT_SECRET", ["a+b/c=_\r\n"]],
    [
      "OIDC_ADMIN_GROUPS",
      [["admin", "admins"], " admin , admins,", '["admin", "admins"]', "[admin, admins]", '"admin","admins"'],
    ],
    ["OIDC_LINK_BY_EMAIL", [true, "TRUE", ""]],
    ["OIDC_PROMPT", ["", "  ", '""']],
    ["OIDC_RECHECK", ["off", false, "", 0]],
    ["SIGNING_KEY", [JSON.parse(VALID.SIGNING_KEY), `'${VALID.SIGNING_KEY}'\n`]],
  ])("reads %s the same", (name, spellings) => {
    for (const spelling of spellings) expect(settingsOf({ ...VALID, [name]: spelling })).toEqual(settingsOf(VALID));
  });

  it("splits scopes on spaces and commas, but groups on commas alone", () => {
    const [provider] = settingsOf({
      ...VALID,
      OIDC_SCOPES: "openid email, profile",
      OIDC_ADMIN_GROUPS: "Site Admins, ops",
    }).providers;
    expect(provider).toMatchObject({ scopes: ["openid", "email", "profile"], adminGroups: ["Site Admins", "ops"] });
  });

  it.each(["5400s", "90m", " 1.5 H ", "0.0625d"])("reads the duration %j in milliseconds", (value) => {
    expect(settingsOf({ ...VALID, OIDC_LAPSE_AFTER: value }).providers[0].lapseAfter).toBe(5_400_000);
  });

  it("folds admins' addresses", () => {
    const [provider] = settingsOf({ ...VALID, OIDC_ADMIN_EMAILS: "Ann@Example.org, bea@example.org" }).providers;
    expect(provider.adminEmails).toEqual(["ann@example.org", "bea@example.org"]);
  });

  it("keeps the items of an array whole", () => {
    for (const groups of ["admins,cn=fedi,dc=example", ["ou=staff", "ou=ops"]]) {
      expect(() => settingsOf({ ...VALID, OIDC_ADMIN_GROUPS: groups, OIDC_ALLOWED_GROUPS: groups })).not.toThrow();
    }
    expect(settingsOf({ ...VALID, OIDC_ADMIN_GROUPS: ["cn=ops,dc=example"] }).providers[0].adminGroups).toEqual([
      "cn=ops,dc=example",
    ]);
  });

  it.each(["", [], '""'])("reads admin groups of %j as nobody", (empty) => {
    expect(settingsOf({ ...VALID, OIDC_ADMIN_GROUPS: empty }).providers[0].adminGroups).toEqual([]);
  });
});

describe("a fault", () => {
  it.each([
    ["PUBLIC_URL", "http://social.example.org"],
    ["PUBLIC_URL", "https://example.org/social"],
    ["ORIGIN_URL", "ftp://files.example.org"],
    ["OIDC_ISSUER", "http://127.0.0.1.example.org"],
    ["OIDC_ISSUER", "https://ann:hunter2@id.example.org"],
    ["OIDC_CLIENT_ID", 1e21],
    ["HANDOFF_SECRET", "hunter2"],
    ["SIGNING_KEY", '{"kty":"RSA","d":"hunter2"}'],
    ["SIGNING_KEY", "hunter2"],
    ["OIDC_SCOPES", "openid profile"],
    ["OIDC_TRUST_EMAIL", "sometimes"],
    ["OIDC_SKIP_VERIFICATION", "perhaps"],
    ["OIDC_ALLOWED_EMAIL_DOMAINS", "*.example.org"],
    ["OIDC_PROVIDERS", "git lab"],
    ...[3600, "0s", "-1h", "1M", "1w", "1h30m", true].map((value) => ["OIDC_RECHECK", value]),
    ["OIDC_LAPSE_AFTER", "a month"],
    ["OIDC_ADMIN_EMAILS", "ann@example.org bea@example.org"],
    ["OIDC_ALLOWED_GROUPS", "cn=fedi,ou=groups,dc=example,dc=org"],
    ["OIDC_ALLOWED_GROUPS", "CN=Admins, DC=corp"],
    ["USERNAME_MODE", "lenient"],
  ])("in %s = %j is named, without the value", (name, value) => {
    const faults = faultsIn({ ...VALID, [name]: value });
    expect(faults).toEqual([expect.stringMatching(`^${name} must`)]);
    expect(faults[0]).not.toContain(String(value));
  });

  it("is reported together with every other", () => {
    const names = faultsIn({ OIDC_ENABLED: true }).map((fault) => fault.split(" ")[0]);
    expect(names).toEqual([
      "PUBLIC_URL",
      "HANDOFF_SECRET",
      "SIGNING_KEY",
      "OIDC_IDP_NAME",
      "OIDC_ISSUER",
      "OIDC_CLIENT_ID",
      "OIDC_CLIENT_SECRET",
    ]);
  });

  it("in an OIDC_ setting does not count while OIDC is off", () => {
    expect(faultsIn({ PUBLIC_URL: VALID.PUBLIC_URL, OIDC_SCOPES: "none" })).toEqual([]);
  });
});

it("gives a further provider cautious defaults, and nothing of the first one's", () => {
  const gitlab = { IDP_NAME: "GitLab", ISSUER: "https://gitlab.com", CLIENT_ID: "id", CLIENT_SECRET: "secret" };
  const own = Object.fromEntries(Object.entries(gitlab).map(([name, value]) => [`OIDC_MY_LAB_${name}`, value]));
  const { providers } = settingsOf({
    ...VALID,
    ...own,
    OIDC_PROVIDERS: "My-Lab",
    OIDC_TRUST_EMAIL: "always",
    OIDC_PROMPT: "login",
  });
  expect(providers[1]).toMatchObject({ id: "my-lab", trustEmail: "verified", allowSignUp: false, adminGroups: [] });
  expect(providers[1].prompt).toBeUndefined();
});
