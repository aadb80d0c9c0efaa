import { execFile } from "node:child_process";
import { truncateSync } from "node:fs";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { tokenOf } from "../support/api.ts";
import { person, useWorld } from "../support/world.ts";
import { cli, listOf, row, scratch } from "./operator.ts";

const world = useWorld();
const usernames = async () =>
  (await world.sql("select username from accounts order by 1")).map((each) => each.username);

it("reads standard input, and exits with 1 on a bad row", async () => {
  const run = (input) => {
    const env = { ...process.env, ADMIN_TOKEN: tokenOf(world) };
    const running = promisify(execFile)(process.execPath, ["cli/bin.js", "import", "--url", world.url], { env });
    running.child.stdin.end(input);
    return running;
  };
  await expect(run("ann|ann@example.org||0\nbob|nonsense||0\n")).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('line 2: "nonsense" is not an email address'),
  });
  expect(await usernames()).toEqual([]);
  expect((await run("ann|ann@example.org||0\n")).stdout).toContain("1 new");
});

it("writes nothing when the last chunk has a conflict", async () => {
  await world.signIn(person("ann"));
  const file = listOf([row("bob"), row("cy"), row("di", { email: "ann@example.org" })]);
  const { error, json } = await cli(world, "import", file, "--chunk", "1", "--json");
  expect(error).toContain("item 3: di: the email address ann@example.org is held by ann.");
  expect(json.problems).toHaveLength(1);
  expect(await usernames()).toEqual(["ann"]);
});

it("gives the command that clears a provisional user out of the way", async () => {
  await world.reserve(person("ann"));
  const file = listOf([row("ann")]);
  const advice = /Run: gts-edge-auth (.*)/.exec((await cli(world, "import", file)).error)[1];
  await cli(world, ...advice.split(" "));
  expect((await cli(world, "import", file, "--json")).json).toMatchObject({ created: 1 });
});

it("counts without writing on --dry-run", async () => {
  const { json } = await cli(world, "import", listOf([row("ann"), row("bob", { email: null })]), "--dry-run", "--json");
  expect(json).toMatchObject({ dryRun: true, created: 1, reserved: 1 });
  expect(await usernames()).toEqual([]);
});

it("says how far it came when D1 stops taking writes, and goes on from there", async () => {
  const file = listOf([row("ann"), row("bob"), row("cy")]);
  const lift = world.at("import.save", { fail: true }, { skip: 1 });
  expect((await cli(world, "import", file, "--chunk", "1")).error).toMatch(/D1 failed.*\n.*writing 1 row of 3/);

  lift();
  expect((await cli(world, "import", file, "--json")).json).toMatchObject({ created: 2, unchanged: 1 });
});

it("works before any OIDC setting exists", async () => {
  const unset = Object.keys(world.provider.settings()).map((name) => [name, undefined]);
  world.configure({ ...Object.fromEntries(unset), OIDC_ENABLED: undefined });
  expect((await cli(world, "import", listOf([row("ann")]))).out).toContain("1 new");
});

it("points out a provider's subjects that came without --issuer", async () => {
  expect((await cli(world, "import", listOf([row("ann", { external_id: "1" })]))).warnings).toContain("--issuer");
});

it("refuses a file of over 100 MB, a missing one, and the database itself", async () => {
  const large = scratch("large.csv", "");
  truncateSync(large, 100 * 1024 * 1024 + 1);
  expect((await cli(world, "import", large)).error).toContain("over 100 MB");
  expect((await cli(world, "import", scratch("absent.csv"))).error).toContain("Could not read");
  expect((await cli(world, "import", scratch("sqlite.db", "SQLite format 3\0"))).error).toContain("database itself");
});
