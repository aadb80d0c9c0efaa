// The recipes of docs/providers.md that no real server checks in CI, each on the shapes that its provider documents.
import { describe, expect, it } from "vitest";
import { newKey } from "../support/mock-provider.ts";
import { useWorld } from "../support/world.ts";
import { refused, requestToProvider } from "./support.ts";

const world = useWorld();
const EMAIL = { email: "ann@example.org", email_verified: true };
const STANDARD_SCOPES = ["openid", "email", "profile"];
const WITH_GROUPS = [...STANDARD_SCOPES, "groups"];
const NOT_ADMIN = { admin: false };
const UNVERIFIED = refused("email_unverified", /set OIDC_TRUST_EMAIL to always/);

/** `bare` is what the same person gets without the recipe's `settings`. */
const RECIPES = {
  Google: {
    settings: {
      OIDC_GROUPS_CLAIM: "hd",
      OIDC_ALLOWED_GROUPS: "example.org",
      OIDC_USERNAME_CLAIM: "email",
    },
    claims: { sub: "110169484474386276334", azp: "gotosocial_client", name: "Ann Smith", hd: "example.org", ...EMAIL },
    admin: false,
    bare: { username: "ann_smith" },
  },
  GitLab: {
    settings: { OIDC_ADMIN_GROUPS: "our-org/admins", OIDC_GROUPS_CLAIM: "groups_direct" },
    claims: { sub: "1", groups_direct: ["our-org", "our-org/admins"], ...EMAIL },
    userinfo: { nickname: "ann", name: "Ann Smith", groups: ["our-org", "our-org/admins"], ...EMAIL },
    bare: NOT_ADMIN,
  },
  Auth0: {
    finalSlash: true,
    settings: { OIDC_GROUPS_CLAIM: "https://social.example.org/roles" },
    claims: {
      sub: "auth0|5f7c",
      nickname: "ann",
      name: EMAIL.email,
      "https://social.example.org/roles": ["admin"],
      ...EMAIL,
    },
    bare: NOT_ADMIN,
  },
  Authentik: {
    finalSlash: true,
    settings: { OIDC_TRUST_EMAIL: "always", OIDC_ADMIN_GROUPS: "authentik Admins" },
    claims: {
      sub: "9f86d081",
      preferred_username: "ann",
      groups: ["authentik Admins"],
      ...EMAIL,
      email_verified: false,
    },
    bare: UNVERIFIED,
  },
  Authelia: {
    scopes: WITH_GROUPS,
    claims: { sub: "6f1c2a", aud: ["gotosocial_client"], azp: "gotosocial_client" },
    userinfo: { preferred_username: "ann", groups: ["admins"], ...EMAIL },
  },
  "Pocket ID": {
    scopes: WITH_GROUPS,
    settings: { OIDC_TRUST_EMAIL: "always" },
    claims: { sub: "b3a1", preferred_username: "ann", groups: ["admins"], ...EMAIL, email_verified: false },
    bare: UNVERIFIED,
  },
  Kanidm: {
    algorithm: "ES256",
    scopes: WITH_GROUPS,
    settings: { OIDC_SCOPES: "openid email profile groups", OIDC_ADMIN_GROUPS: "gts_admins@idm.example.org" },
    claims: {
      sub: "0c5e",
      preferred_username: "ann@idm.example.org",
      groups: ["7b0e6a52-3f0d-4a4e-9a43-1f6f0c1d2e3f", "gts_admins@idm.example.org"],
      ...EMAIL,
    },
    bare: NOT_ADMIN,
  },
  Zitadel: {
    settings: { OIDC_GROUPS_CLAIM: "urn:zitadel:iam:org:project:roles" },
    claims: { sub: "2731", aud: ["gotosocial_client", "2730"], azp: "gotosocial_client" },
    userinfo: {
      preferred_username: "ann@org.zitadel.example.org",
      "urn:zitadel:iam:org:project:roles": { admin: { 2729: "org.zitadel.example.org" } },
      ...EMAIL,
    },
    bare: NOT_ADMIN,
  },
  Entra: {
    settings: { OIDC_GROUPS_CLAIM: "roles", OIDC_LINK_BY_EMAIL: "once", OIDC_USERINFO: false },
    claims: {
      sub: "AAAAAAAAAAAAAAAAAAAAAIkzqFVr",
      preferred_username: "Ann@tenant.example.org",
      email: EMAIL.email,
      roles: ["admin"],
      _claim_names: { groups: "src1" },
    },
    bare: NOT_ADMIN,
  },
};

async function imitate({ algorithm = "RS256", scopes = STANDARD_SCOPES, finalSlash }) {
  const { provider } = world;
  provider.keys = [await newKey(algorithm)];
  provider.metadata = { scopes_supported: scopes, issuer: provider.issuer + (finalSlash ? "/" : "") };
}

describe.each(Object.entries(RECIPES))("%s", (_name, recipe) => {
  const { settings = {}, scopes = STANDARD_SCOPES, claims, userinfo, admin = true, bare } = recipe;

  it("signs in with its recipe, asking only for scopes that it knows", async () => {
    await imitate(recipe);
    world.configure(settings);
    expect(await requestToProvider(world)).toMatchObject({ scope: scopes.join(" ") });
    expect(await world.signIn(claims, { userinfo })).toEqual({ username: "ann", admin });
  });

  if (!bare) return;
  it("needs the recipe's settings for that", async () => {
    await imitate(recipe);
    expect(await world.signIn(claims, { userinfo })).toMatchObject(bare);
  });
});

it("keeps out a private Google account that has an address in the Workspace's domain", async () => {
  const { settings, claims } = RECIPES.Google;
  world.configure(settings);
  expect(await world.signIn({ ...claims, hd: undefined })).toEqual(refused("not_allowed", /OIDC_ALLOWED_GROUPS/));
});

it("makes no admin of a plain member of a GitLab group, even one who created a group called admins", async () => {
  const { settings, claims, userinfo } = RECIPES.GitLab;
  world.configure(settings);
  expect(await world.signIn({ ...claims, groups_direct: ["our-org", "admins"] }, { userinfo })).toMatchObject(
    NOT_ADMIN,
  );
});
