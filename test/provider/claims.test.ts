import { describe, expect, it } from "vitest";
import { person, useWorld } from "../support/world.ts";
import { refused } from "./support.ts";

const world = useWorld();
const ANN = { username: "ann" };
const UNVERIFIED = refused("email_unverified", /has not verified the email address/);
const signIn = (claims) => world.signIn(person("ann", claims));

describe("email_verified", () => {
  it.each([["true"], ["True"], [1], ["1"], [[true]]])("proves the address as %j", async (email_verified) => {
    world.configure({ OIDC_TRUST_EMAIL: "verified" });
    expect(await signIn({ email_verified })).toMatchObject(ANN);
  });

  it.each([["False"], [0], [""], ["pending"], [{}]])("counts against the address as %j", async (email_verified) => {
    expect(await signIn({ email_verified })).toEqual(UNVERIFIED);
  });

  it("says nothing as null", async () => {
    world.configure({ OIDC_TRUST_EMAIL: "verified" });
    expect(await signIn({ email_verified: null })).toEqual(UNVERIFIED);
    world.configure({ OIDC_TRUST_EMAIL: "auto" });
    expect(await signIn({ email_verified: null })).toMatchObject(ANN);
  });

  it("proves nothing of another address in OIDC_EMAIL_CLAIM", async () => {
    world.configure({ OIDC_EMAIL_CLAIM: "upn", OIDC_TRUST_EMAIL: "verified" });
    expect(await signIn({ upn: "other@example.org" })).toEqual(UNVERIFIED);
    expect(await signIn({ upn: "Ann@example.org" })).toMatchObject(ANN);
  });
});

describe("the address", () => {
  it("may be a list of one, at a dotted path", async () => {
    world.configure({ OIDC_EMAIL_CLAIM: "ldap.mail" });
    await signIn({ ldap: { mail: ["ann@directory.example.org"] } });
    expect(world.origin.users()).toMatchObject([{ email: "ann@directory.example.org" }]);
  });

  it.each([["ann"], ["Ann <ann@example.org>"], [[]], [{}], [null]])("is missing as %j", async (email) => {
    expect(await signIn({ email })).toEqual(refused("email_missing", /no usable email address/));
  });
});

describe("the username", () => {
  it.each([
    [4711, "4711"],
    [["listed"], "listed"],
    ["  ", "nick"],
    [null, "nick"],
    [{ first: "Ann" }, "nick"],
  ])("claimed as %j becomes %s", async (preferred_username, username) => {
    expect(await signIn({ preferred_username, nickname: "nick" })).toMatchObject({ username });
  });

  it("comes from the first claim in OIDC_USERNAME_CLAIM that the token itself has", async () => {
    world.configure({ OIDC_USERNAME_CLAIM: "constructor.name,uid,preferred_username" });
    expect(await signIn({ uid: "a_smith" })).toMatchObject({ username: "a_smith" });
  });
});

describe("groups", () => {
  it.each([
    [[null, { name: "x" }, "admins"], true],
    [[42], true],
    [{ admins: true }, true],
    [{ admins: false }, false],
    ["staff,admins", false],
    ["not admins", false],
    [[["admins"]], false],
    [null, false],
  ])("as %j make an admin: %s", async (groups, admin) => {
    world.configure({ OIDC_ADMIN_GROUPS: "admins,42" });
    expect(await signIn({ groups })).toEqual({ ...ANN, admin });
  });

  it("are read from a key with dots before a path of the same name", async () => {
    world.configure({ OIDC_GROUPS_CLAIM: "app.roles" });
    expect(await signIn({ "app.roles": ["staff"], app: { roles: ["admins"] } })).toEqual({ ...ANN, admin: false });
  });
});
