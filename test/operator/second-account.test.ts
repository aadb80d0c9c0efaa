import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { person, useWorld } from "../support/world.ts";
import { cli, dump, listOf, row, scratch } from "./operator.ts";

const world = useWorld();
const list = () => listOf(world.origin.users());

/** ann was never imported, and GoToSocial has her address in another case. */
async function secondAccount(claims = {}) {
  await world.addLocalUser("ann", "Ann@example.org");
  expect(await world.signIn(person("ann", claims))).toMatchObject({ username: "ann1" });
}

describe("a second account", () => {
  it.each([
    ["with external_id", () => world.origin.users()],
    [
      "without it, as from the API",
      () =>
        world.origin
          .users()
          .map((each) => ({ ...each, external_id: null }))
          .reverse(),
    ],
  ])("is mended by the one command that the import prints, from a list %s", async (_, rows) => {
    await secondAccount();
    const second = world.origin.users().find(({ username }) => username === "ann1");
    const { error } = await cli(world, "import", listOf(rows()));
    expect(error).toContain("1 row cannot be imported");

    const command = /run: gts-edge-auth (.*)/.exec(error)[1].split(" ");
    expect((await cli(world, ...command)).out).toContain("1 moved");
    expect((await cli(world, ...command, "--json")).json).toMatchObject({ moved: 0, unchanged: 1 });
    expect(await world.signIn(person("ann"))).toMatchObject({ username: "ann" });

    expect((await cli(world, "import", listOf(rows()), "--json")).json).toMatchObject({ unchanged: 1, vacated: 1 });
    expect(await world.signIn(person("ann"))).toMatchObject({ username: "ann" });
    expect(world.origin.users()).toContainEqual(second);
    expect(await world.sql("select detail from events where kind = 'user_moved'")).toEqual([{ detail: "ann1 to ann" }]);
  });

  it("gives up its subject on the way back to built-in OIDC", async () => {
    await secondAccount();
    await cli(world, "import", list(), "--move", "ann1:ann");
    const file = scratch("back.sql");
    await cli(world, "export", file);
    expect(readFileSync(file, "utf8")).toMatch(/= NULL .*'ann1'.*\n.*= 'sub-ann' .*'ann'/);
  });

  it("does not stay an admin", async () => {
    await secondAccount({ groups: ["admin"] });
    await world.origin.administer("promote", "ann");
    await cli(world, "import", list(), "--move", "ann1:ann");
    await world.signIn(person("ann", { groups: ["admin"] }));
    expect((await cli(world, "roles")).out).toMatch(/demote --username ann1$/m);
  });

  it("can be moved back to", async () => {
    await secondAccount();
    await cli(world, "import", list(), "--move", "ann1:ann");
    await world.signIn(person("ann"));
    expect((await cli(world, "import", list(), "--move", "@Ann:ann1")).out).toContain("1 moved");
    expect(await world.signIn(person("ann"))).toMatchObject({ username: "ann1" });
  });

  it("can be moved back to even if its address is another, and no import gives it to anyone meanwhile", async () => {
    await world.signIn(person("ann", { email: "first@example.org" }));
    await world.signIn(person("ann", { email: "later@example.org" }));
    await world.addLocalUser("annie", "later@example.org");
    expect((await cli(world, "import", list(), "--move", "ann:annie")).out).toContain("1 moved");
    expect(await world.signIn(person("ann", { email: "later@example.org" }))).toMatchObject({ username: "annie" });
    expect((await cli(world, "import", list(), "--json")).json).toMatchObject({ created: 0, vacated: 1 });

    await world.signIn(person("bob"));
    expect((await cli(world, "import", list(), "--move", "bob:ann")).out ?? "").not.toContain("1 moved");
    expect((await cli(world, "import", list(), "--move", "annie:ann")).out).toContain("1 moved");
    expect(await world.signIn(person("ann", { email: "later@example.org" }))).toMatchObject({ username: "ann" });
    expect(await world.signIn(person("bob"))).toMatchObject({ username: "bob" });
  });

  it.each([
    ["the address was never proven", { email_verified: undefined }, {}],
    ["the provider's addresses link nobody", {}, { OIDC_LINK_BY_EMAIL: false }],
    ["the old account is a bot's", {}, { PASSWORD_ACCOUNTS: "ann" }],
  ])("is neither offered a move nor given one if %s", async (_, claims, settings) => {
    await secondAccount(claims);
    world.configure(settings);
    const before = await dump(world);
    expect((await cli(world, "import", list())).error).toMatch(/^(?!.*--move).*held by ann1/s);
    expect((await cli(world, "import", list(), "--move", "ann1:ann")).error).toContain("A move needs");
    expect(await dump(world)).toEqual(before);
  });

  it("is never moved to an account with another address, or to one that is somebody's", async () => {
    await secondAccount();
    await world.addLocalUser("bob");
    await world.signIn(person("cy"));
    const only = (name) => listOf(world.origin.users().filter(({ username }) => username === name));
    const before = await dump(world);
    expect((await cli(world, "import", only("bob"), "--move", "ann1:bob")).error).toContain("is not moved");
    expect((await cli(world, "import", only("cy"), "--move", "ann1:cy")).out).toContain("0 moved");
    const stale = listOf([row("bob", { email: "ann@example.org" })]);
    expect((await cli(world, "import", stale, "--move", "ann1:bob")).error).toContain("A move needs");
    const cy = world.origin.users().find(({ username }) => username === "cy");
    const stolen = listOf([{ ...cy, email: "Ann@example.org" }]);
    expect((await cli(world, "import", stolen, "--move", "ann1:cy")).error).toContain("A move needs");
    expect((await cli(world, "import", list(), "--move", "ann1:nobody")).error).toContain("not in the list");
    expect(await dump(world)).toEqual(before);
  });
});

it.each([[[]], [["--chunk", "1"]], [["--replace"]]])(
  "refuses two new rows with one address, given %j",
  async (args) => {
    world.configure({ OIDC_ENABLED: false });
    await cli(world, "import", listOf([row("cy")]));
    const before = await dump(world);
    const { error } = await cli(
      world,
      "import",
      listOf([row("ann"), row("bob", { email: "Ann@example.org" })]),
      ...args,
    );
    expect(error).toMatch(/^1 row .*item 2: the email address "ann@example.org" is also that of item 1/s);
    expect(await dump(world)).toEqual(before);
  },
);
