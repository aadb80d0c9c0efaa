import { readFileSync } from "node:fs";
import { beforeEach, describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { runs } from "../leaving/support.ts";
import { api, importUsers } from "../support/api.ts";
import { asOldServer, tellOrigin } from "../support/host.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";
import { cli, scratch } from "./operator.ts";

const world = useWorld();
const ADMIN = { groups: ["admin"] };

/** Two admins' browsers. ada stays one throughout. */
let ada;
let ann;
beforeEach(async () => {
  ada = await world.signedIn(person("ada", ADMIN));
  ann = await world.signedIn(person("ann", ADMIN));
});

const roles = async (...options) => (await cli(world, "roles", "--json", ...options)).json;
const opens = async (browser) => (await world.visit(browser, "/auth/admin")).status === 200;
const read = async (path) => textOf(await world.visit(ada, `/auth/admin${path}`));
const demotion = (username, hold = undefined) => ({ username, role: "user", originRole: "admin", hold });
const signInAgain = async (claims = ADMIN) => {
  ada = await world.signedIn(person("ada", claims));
};

async function apply(verb, user) {
  await tellOrigin(world, verb, user);
  await api(world, "POST", "/roles/record", { user, role: verb === "promote" ? "admin" : "user" });
}

describe("the admin pages", () => {
  it("follow the identity that opened the session", async () => {
    const provider = await world.addProvider("lab");
    const throughLab = await world.signedIn(person("ann"), { provider });
    expect([await opens(ann), await opens(throughLab)]).toEqual([true, false]);
    expect((await world.visit(throughLab, "/auth/account")).text).not.toContain("/auth/admin");
    const throughAnother = await world.signedIn(person("ann", { sub: "another" }));
    expect(await opens(throughAnother)).toBe(false);
  });

  it("close when the admin groups change, until a sign-in under the new ones", async () => {
    world.configure({ OIDC_ADMIN_GROUPS: "ops" });
    expect(await opens(ann)).toBe(false);
    expect(await opens(await world.signedIn(person("ann", { groups: ["ops"] })))).toBe(true);
  });

  it("close within five minutes to an admin whom GoToSocial has disabled", async () => {
    await world.origin.administer("disable", "ann");
    world.clockOffset += 5 * MINUTE;
    expect(failureOn(await world.visit(ann, "/auth/admin/users/ada/block", {})).cause).toContain("disabled");
    expect([await opens(ann), await opens(ada), await opens(ada)]).toEqual([false, true, true]);
    expect(await world.sql("select id from events where kind = 'acted_for'")).toHaveLength(2);
  });

  it("stay open while GoToSocial is down, and say so", async () => {
    world.clockOffset += 5 * MINUTE;
    world.watch = ({ what }) => ({ fail: what.includes(world.origin.url) });
    expect(await read("/roles")).toContain("GoToSocial could not be asked");
    expect((await roles()).allClear).toBe(false);
  });
});

describe("a change of settings", () => {
  it("promotes nobody for a provider that was removed", async () => {
    const file = scratch("users.csv");
    const provider = await world.addProvider("lab", { ADMIN_GROUPS: "ops" });
    await world.signIn(person("bob"));
    await world.signIn(person("bob", { groups: ["ops"] }), { provider });
    expect((await roles()).drift).toEqual([{ username: "bob", role: "admin", originRole: "user" }]);
    world.configure({ OIDC_PROVIDERS: undefined });
    expect(await roles()).toMatchObject({ drift: [], allClear: true });
    expect((await cli(world, "users", "show", "bob", "--json")).json.role).toBe("user");
    expect((await cli(world, "export", "--format", "csv", file)).error).toBeUndefined();
    expect(readFileSync(file, "utf8")).toMatch(/ann@example.org,admin,.*bob@example.org,user,/s);
  });

  it("demotes nobody for an upgrade, and closes no admin's pages", async () => {
    await world.signIn(person("ann"));
    await world.sql("update identities set role_basis = null, heard_at = null");
    await world.sql("update accounts set reported_role = null, reported_at = null");
    expect((await roles()).drift).toEqual([demotion("ann", "settings_changed")]);
    expect(await opens(ada)).toBe(true);
  });

  it("gives the first release's command line only holds that it knows", async () => {
    world.configure({ OIDC_ADMIN_GROUPS: "ops" });
    const { body } = await api(world, "POST", "/roles/drift", {});
    expect(body).toEqual([demotion("ada", "unconfirmed"), demotion("ann", "unconfirmed")]);
  });
});

describe("a demotion", () => {
  it.for([
    ["blocked", () => ["block", "ann"]],
    ["erased", () => ["erase", "ann", "--yes"]],
    ["unlinked", () => ["unlink", "ann", world.provider.issuer, "sub-ann"]],
  ])("is listed for an admin who is %s, and the command says so", async ([loss, words]) => {
    expect((await cli(world, "users", ...words())).out).toContain("ann is still an admin in GoToSocial");
    expect((await roles()).drift).toEqual([demotion("ann")]);
    expect(await read("/roles")).toContain(`Demote (${loss})`);
    await apply("demote", "ann");
    await world.restartOrigin();
    expect((await roles()).allClear).toBe(true);
  });

  it("is pointed to when an admin is blocked on the pages", async () => {
    expect(textOf(await world.visit(ada, "/auth/admin/users/ann/block", {}))).toContain("still an admin in GoToSocial");
  });

  it("is listed for an admin who has lapsed, once their apps are signed out", async () => {
    world.configure({ OIDC_LAPSE_AFTER: "1d" });
    await world.cron();
    world.clockOffset += DAY + MINUTE;
    await signInAgain();
    expect(await read("/roles")).toMatch(/@ann [\d :-]+ UTC Admin They seem to have left/);
    for (let runs = 0; runs < 2; runs++) await world.cron();
    expect(await read("/roles")).toMatch(/@ann [\d :-]+ UTC Admin Demote \(lapsed\)/);
  });

  it("is held when the groups claim is missing, until the operator overrules that", async () => {
    await world.signIn(person("ann", { groups: undefined }));
    expect((await roles()).drift).toEqual([demotion("ann", "no_groups_claim")]);
    expect((await cli(world, "roles", "--overrule", "ada")).error).toContain("No demotion of theirs is held");
    for (const user of ["@Ann", "ann"]) expect((await roles("--overrule", user)).drift).toEqual([demotion("ann")]);

    await world.signIn(person("ann", ADMIN));
    await world.cron();
    await world.signIn(person("ann", { groups: undefined }));
    expect((await roles()).drift).toEqual([demotion("ann", "no_groups_claim")]);
  });

  it("is due a restart until GoToSocial reports it, whatever it reports meanwhile", async () => {
    world.watch = asOldServer;
    await world.signIn(person("ann"));
    await apply("demote", "ann");
    expect(await roles()).toMatchObject({ drift: [demotion("ann", "restart_due")], commands: [], allClear: false });
    expect(await read("/roles")).toMatch(/@ann .* Admin Restart due/);
    await world.restartOrigin();
    expect(await read("/roles")).toContain("No roles differ");
  });

  it("undoes a promotion that still waits for its restart", async () => {
    world.watch = asOldServer;
    await world.signIn(person("bob"));
    await apply("promote", "bob");
    expect((await roles()).drift).toEqual([{ username: "bob", role: "user", originRole: "user" }]);
  });
});

describe("the safety stop", () => {
  const release = () => cli(world, "brake", "--release", "demotions");
  beforeEach(async () => {
    for (const name of ["bob", "cat"]) await world.signIn(person(name, ADMIN));
    await world.signIn(person("ann"));
  });

  it("holds several demotions until it is released, but never one that follows a block", async () => {
    await world.signIn(person("bob"));
    await cli(world, "users", "block", "cat");
    await world.cron();
    expect(await read("")).toMatch(/safety stop/);
    expect((await roles()).drift).toEqual([demotion("ann", "brake"), demotion("bob", "brake"), demotion("cat")]);
    await release();
    expect((await roles()).drift).toEqual(["ann", "bob", "cat"].map((name) => demotion(name)));
  });
});

it("shows GoToSocial's own admins, imported or unknown, and leaves them alone", async () => {
  const addAdmin = (name) => world.addLocalUser(name).then(() => world.origin.administer("promote", name));
  await addAdmin("old");
  await importUsers(world, world.origin.users());
  await addAdmin("stranger");
  expect(await read("")).toMatch(/@old .* Admin in GoToSocial/);
  expect((await cli(world, "users", "find", "old")).out).toContain("admin in GoToSocial");
  expect(await read("/roles")).toMatch(/@old Never Admin Left alone.*@stranger Never Admin Left alone/);
  expect(await roles()).toMatchObject({ drift: [], allClear: false });
});

describe("OIDC_ADMIN_EMAILS", () => {
  const eve = (more) => person("eve", { groups: undefined, ...more });
  beforeEach(() => world.configure({ OIDC_ADMIN_GROUPS: "", OIDC_ADMIN_EMAILS: "Eve@Example.org, ada@example.org" }));

  it("makes an admin of whoever proves the address, in any case", async () => {
    expect(await world.signIn(eve({ email: "EVE@example.org" }))).toEqual({ username: "eve", admin: true });
  });

  it("follows the latest claims at a re-check, with no groups claim to wait for", async () => {
    world.configure({ OIDC_RECHECK: "10m" });
    await signInAgain({ groups: undefined });
    const browser = await world.signedIn(eve());
    world.provider.change("sub-eve", { email: "eve@elsewhere.example" });
    world.clockOffset += 11 * MINUTE;
    for (let runs = 0; runs < 2; runs++) await world.cron();
    expect(await opens(browser)).toBe(false);
    expect((await roles()).drift).toContainEqual(demotion("eve"));
  });
});

// Keycloak omits an empty list of groups.
it.each([
  ["a re-check", () => world.provider.change("sub-ann", { groups: undefined })],
  ["a sign-in", () => world.signIn(person("ann", { groups: undefined }))],
])("lists for demotion an admin who comes to %s with no groups claim, if another has one", async (_way, leave) => {
  world.configure({ OIDC_RECHECK: "10m" });
  await signInAgain();
  await world.signIn(person("ann", ADMIN));
  await leave();
  for (let run = 0; run < 3; run++) {
    await runs(world, 1, 11 * MINUTE);
    expect((await roles()).drift).toEqual([demotion("ann")]);
  }
});

it("keeps the admin pages open to admins whom the safety stop holds", async () => {
  world.configure({ OIDC_RECHECK: "10m" });
  await signInAgain();
  for (const name of ["ann", "bob"]) await world.signIn(person(name, name === "ann" ? ADMIN : {}));
  world.configure({ OIDC_ALLOWED_GROUPS: "mistyped" });
  await runs(world, 3, 6 * MINUTE);
  expect(await read("")).toMatch(/safety stop/);
  expect(await roles()).toMatchObject({ drift: [], allClear: false });
});

it("lists for demotion an admin who is disabled at the provider and signs out here, after 7 days", async () => {
  world.configure({ OIDC_RECHECK: "1h" });
  await signInAgain();
  ann = await world.signedIn(person("ann", ADMIN));
  world.provider.disable("sub-ann");
  await world.visit(ann, "/auth/account/sign_out", {});
  await runs(world, 2);
  expect((await cli(world, "roles")).out).toMatch(/ann .* they cannot be re-checked/);
  await runs(world, 1, 7 * DAY);
  expect((await roles()).drift).toEqual([demotion("ann")]);
  const released = await api(world, "POST", "/roles/survey", { ask: "never" });
  expect(released.body.admins[1]).toMatchObject({ username: "ann", state: "due", loss: "lapsed" });
  expect(Object.keys(released.body).sort()).toEqual(["admins", "failure", "listedAt"]);
});

it("promotes an account only if its name still opens that account", async () => {
  for (const name of ["bob", "cat"]) for (const claims of [{}, ADMIN]) await world.signIn(person(name, claims));
  await world.sql("update accounts set origin_id = 'from before a restore' where username = 'bob'");
  world.clockOffset += HOUR;
  expect((await roles()).drift).toMatchObject([{ username: "bob", hold: "unconfirmed" }, { username: "cat" }]);
  expect((await roles()).commands).toEqual([expect.stringContaining("promote --username cat")]);
});

it("demotes no admin who only has the name of a user's former account", async () => {
  await world.signIn(person("ann"));
  await world.sql("update accounts set origin_id = 'from before a restore' where username = 'ann'");
  expect((await roles()).drift).toEqual([]);
});

it("shows a moderator as one, and warns before a demotion takes that role", async () => {
  await world.signIn(person("mod"));
  const accounts = await world.sql("select username, origin_id as id from accounts");
  let roleOfMod = "moderator";
  world.at("GoToSocial /api/v2/admin/accounts", () => {
    const role = (username) => ({ name: username === "mod" ? roleOfMod : "admin" });
    const staff = accounts.map((each) => ({ ...each, role: role(each.username), disabled: false, suspended: false }));
    return { reply: { status: 200, body: JSON.stringify(staff) } };
  });
  expect(await read("/roles")).toContain("Moderators in GoToSocial: @mod.");
  expect(await read("")).toMatch(/@mod .* Moderator in GoToSocial/);
  await world.signIn(person("mod", ADMIN));
  expect(await read("/roles")).toMatch(/@mod .* Moderator Promote/);
  roleOfMod = "admin";
  await world.signIn(person("mod"));
  expect((await cli(world, "roles")).out).toMatch(/removes the moderator role.* That concerns mod\./);
});
