import { describe, expect, it } from "vitest";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const accounts = () =>
  world.sql("select username, status, user_id is not null as owned from accounts order by username");
const emails = () => world.sql("select email, origin_email from users order by origin_email");

describe("the hand-off", () => {
  it("carries a subject of its own, never the provider's", async () => {
    await world.signIn(ann);
    expect(world.origin.users()).toMatchObject([
      { username: "ann", email: ann.email, external_id: expect.stringMatching(/^edge-/), admin: false },
    ]);
  });

  it("carries the address in the spelling that GoToSocial holds, whatever the provider now says", async () => {
    await world.signIn({ ...ann, email: "Ann@Example.org" });
    await world.signIn({ ...ann, email: "new@example.org" });
    expect(await emails()).toEqual([{ email: "new@example.org", origin_email: "Ann@Example.org" }]);
    await world.origin.update("ann", { externalId: "overwritten" });
    expect(await world.signIn({ ...ann, email: "new@example.org" })).toMatchObject({ username: "ann" });
  });
});

describe("addresses", () => {
  it("does not move a user to an address that another holds, here or in GoToSocial", async () => {
    await world.signIn(ann);
    await world.signIn(person("bea"));
    await world.signIn(person("bea", { email: "bea.new@example.org" }));
    for (const email of ["bea@example.org", "bea.new@example.org"]) {
      expect(await world.signIn({ ...ann, email })).toMatchObject({ username: "ann" });
    }
    expect((await emails()).map(({ email }) => email)).toEqual([ann.email, "bea.new@example.org"]);
  });

  it("hands off the new address of a user whom GoToSocial has not heard of yet", async () => {
    await world.reserve(ann);
    await world.addLocalUser("successor", ann.email);
    expect(await world.signIn({ ...ann, email: "Ann.B@example.org" })).toMatchObject({ username: "ann" });
    expect(await emails()).toEqual([{ email: "ann.b@example.org", origin_email: "Ann.B@example.org" }]);
  });

  it("keeps the old address from others once a hand-off may have reached GoToSocial", async () => {
    world.watch = ({ what, when }) => ({ fail: what.endsWith("/oauth/finalize") && when === "after" });
    await world.signIn(ann);
    world.watch = undefined;
    await world.signIn({ ...ann, email: "new@example.org" });
    expect(await world.signIn(person("other", { email: ann.email }))).toMatchObject({ error: "email_in_use" });
  });

  it("joins a second identity once the first has proven the address", async () => {
    await world.signIn({ ...ann, email_verified: undefined });
    expect(await world.signIn({ ...ann, sub: "second" })).toMatchObject({ error: "email_in_use" });
    await world.signIn(ann);
    expect(await world.signIn({ ...ann, sub: "second" })).toMatchObject({ username: "ann" });
  });

  it("does not take a look-alike for the address: the Kelvin sign is no k", async () => {
    await world.signIn(person("kim"));
    expect(await world.signIn(person("other", { email: "\u212Aim@example.org" }))).toMatchObject({ username: "other" });
  });

  it.each(["ann", "ann@", "a b@example.org", "Ann <ann@example.org>", "a..b@example.org", "a@b@example.org"])(
    "takes %j for no address",
    async (email) => {
      expect(await world.signIn({ ...ann, email })).toMatchObject({ error: "email_missing" });
    },
  );

  it("needs the provider's word with OIDC_TRUST_EMAIL=verified", async () => {
    world.configure({ OIDC_TRUST_EMAIL: "verified" });
    expect(await world.signIn({ ...ann, email_verified: undefined })).toMatchObject({ error: "email_unverified" });
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });
});

describe("admission", () => {
  it("lets only known users in with sign-up off, and links them", async () => {
    await world.signIn(ann);
    world.configure({ OIDC_ALLOW_SIGN_UP: false });
    expect(await world.signIn(person("bea"))).toEqual({
      error: "not_allowed",
      cause: expect.stringContaining("OIDC_ALLOW_SIGN_UP"),
    });
    expect(await world.signIn({ ...ann, sub: "second" })).toMatchObject({ username: "ann" });
  });

  it("does not take a known user's unverified address as proof of an allowed domain", async () => {
    await world.signIn({ ...ann, email: "ann@outside.example" });
    await world.signIn(person("bea"));
    world.configure({ OIDC_ALLOWED_EMAIL_DOMAINS: "@Example.org" });
    expect(await world.signIn({ ...ann, email_verified: false })).toMatchObject({ error: "not_allowed" });
    expect(await world.signIn(person("bea", { email: "bea@sub.example.org" }))).toMatchObject({ error: "not_allowed" });
    expect(await world.signIn(person("bea", { email: undefined }))).toMatchObject({ username: "bea" });
  });

  it("links nobody with linking off, in D1 or in GoToSocial, even if GoToSocial would", async () => {
    world.configure({ OIDC_LINK_BY_EMAIL: false });
    await world.signIn(ann);
    await world.addLocalUser("bea");
    const refused = { error: "email_in_use", cause: expect.stringContaining("OIDC_LINK_BY_EMAIL") };
    expect(await world.signIn({ ...ann, sub: "second" })).toEqual(refused);
    for (const isAfterACut of [false, true]) {
      const browser = world.browser();
      if (isAfterACut) await world.reserve(person("bea"));
      expect(await world.signIn(person("bea"), { browser })).toEqual(refused);
      expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
    }
  });
});

it("finishes a cut first sign-in with linking off", async () => {
  world.configure({ OIDC_LINK_BY_EMAIL: false });
  world.watch = ({ what, when }) => ({ fail: what.endsWith("/oauth/finalize") && when === "after" });
  expect(await world.signIn(ann)).toMatchObject({ error: "origin_unavailable" });
  world.watch = undefined;
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
});

describe("roles", () => {
  const role = async () => (await world.sql("select role from identities"))[0].role;

  it("refreshes the role in D1 at every sign-in, while GoToSocial keeps the first", async () => {
    expect(await world.signIn({ ...ann, groups: ["admins"] })).toMatchObject({ admin: true });
    expect(await world.signIn(ann)).toMatchObject({ admin: true });
    expect(await role()).toBe("user");
    await world.signIn({ ...ann, groups: ["ADMIN"] });
    expect(await role()).toBe("admin");
    await world.signIn({ ...ann, groups: undefined });
    expect(await role()).toBe("user");
  });

  it("takes the role from an admin who is refused for having left every group", async () => {
    world.configure({ OIDC_ALLOWED_GROUPS: "admins" });
    await world.signIn({ ...ann, groups: ["admins"] });
    expect(await world.signIn(ann)).toMatchObject({ error: "not_allowed" });
    expect(await role()).toBe("user");
  });

  it("makes nobody an admin when the admin groups are empty", async () => {
    world.configure({ OIDC_ADMIN_GROUPS: "" });
    expect(await world.signIn({ ...ann, groups: ["admin", ""] })).toMatchObject({ admin: false });
  });
});

describe("GoToSocial's last word", () => {
  it("adopts the name of the account that it links by address, and frees the reserved one", async () => {
    await world.addLocalUser("old_name", ann.email);
    expect(await world.signIn(ann)).toMatchObject({ username: "old_name" });
    expect(await accounts()).toEqual([{ username: "old_name", status: "confirmed", owned: 1 }]);
  });

  it("evicts a mere reservation of that name, and its holder gets the next", async () => {
    await world.addLocalUser("ann");
    const namesake = person("other", { preferred_username: "ann" });
    await world.reserve(namesake);
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
    expect(await world.signIn(namesake)).toMatchObject({ username: "ann1" });
  });

  it("refuses an address that it holds and will not link, and keeps nothing of the try", async () => {
    await world.addLocalUser("old_name", ann.email);
    await world.restartOrigin({ linkExisting: false });
    expect(await world.signIn(ann)).toMatchObject({ error: "email_in_use" });
    expect([await accounts(), await emails()]).toEqual([[], []]);
  });

  it("says why a disabled account is refused, and keeps nothing of the try", async () => {
    await world.addLocalUser("old_name", ann.email);
    await world.origin.administer("disable", "old_name");
    expect(await world.signIn(ann)).toEqual({
      error: "not_allowed",
      cause: expect.stringContaining("suspended or disabled"),
    });
    expect([await accounts(), await emails()]).toEqual([[], []]);
  });

  it("refuses, and signs out, someone whom it links to a confirmed user's account, which its owner keeps", async () => {
    await world.signIn(ann);
    await world.origin.update("ann", { email: "changed@example.org" });
    const browser = world.browser();
    expect(await world.signIn(person("changed"), { browser })).toMatchObject({ error: "account_mismatch" });
    expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();

    // GoToSocial has overwritten the owner's subject, and someone else now has her old address there.
    await world.addLocalUser("newcomer", ann.email);
    await world.restartOrigin();
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
    expect(await accounts()).toEqual([{ username: "ann", status: "confirmed", owned: 1 }]);
  });

  it("says why when the account of a confirmed user is disabled", async () => {
    await world.signIn(ann);
    await world.origin.administer("disable", "ann");
    expect(await world.signIn(ann)).toEqual({
      error: "not_allowed",
      cause: expect.stringContaining("suspended or disabled"),
    });
  });

  it("never makes a second account for a confirmed user whom it no longer recognises", async () => {
    await world.signIn(ann);
    await world.origin.update("ann", { email: "changed@example.org", externalId: "other" });
    expect(await world.signIn(ann)).toMatchObject({ error: "account_mismatch" });
    expect(world.origin.users()).toHaveLength(1);
  });

  it("gives a confirmed user their own name again on an instance that was emptied", async () => {
    await world.signIn(ann);
    await world.origin.wipe();
    await world.restartOrigin();
    expect(await world.signIn({ ...ann, preferred_username: "renamed" })).toMatchObject({ username: "ann" });
  });

  it("finds everyone's account again after D1 is lost", async () => {
    const namesake = person("other", { preferred_username: "ann" });
    await world.signIn(ann);
    await world.signIn(namesake);
    await world.wipeD1();
    expect(await world.signIn(namesake)).toMatchObject({ username: "ann1" });
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });
});
