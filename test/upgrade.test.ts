import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, inject, it, onTestFinished } from "vitest";
import { bundleWorker } from "../cli/demo/bundle.ts";
import { readMigrations } from "../cli/demo/worker.ts";
import { packageRoot } from "../cli/package.ts";
import { cli, dump, row, scratch } from "./operator/operator.ts";
import { api, importUsers } from "./support/api.ts";
import { failureOn } from "./support/pages.ts";
import { person, World } from "./support/world.ts";

// The released Worker itself, built from git's history. The libraries that it alone uses are development dependencies.
const RELEASE = "eb5d6eb";
const git = (...args) => ["git", ["-C", packageRoot, ...args]];
const hasHistory = spawnSync(...git("cat-file", "-e", `${RELEASE}:src`)).status === 0;
const ADMIN = { groups: ["admin"] };

async function releasedWorld() {
  const root = mkdtempSync(join(tmpdir(), "gts-edge-auth-release-"));
  const world = new World();
  onTestFinished(() => world.stop().finally(() => rmSync(root, { recursive: true })));
  const input = execFileSync(...git("archive", RELEASE, "src", "migrations", "tsconfig.json", "wrangler.toml"));
  execFileSync("tar", ["-x", "-C", root], { input });
  symlinkSync(join(packageRoot, "node_modules"), join(root, "node_modules"));
  const released = await bundleWorker(root);
  await world.start(released, join(root, "migrations"));
  await world.reset();
  return { world, released };
}

it("upgrades a D1 that the first release filled, and can go back to that release", async ({ skip }) => {
  skip(!hasHistory, `git does not have ${RELEASE} here`);
  const { world, released } = await releasedWorld();
  const names = (...people) => Promise.all(people.map(async (claims) => (await world.signIn(claims)).username));
  const bare = { from: "/auth/sign_in" };

  // Confirmed, imported, erased, held, and provisional in four ways.
  const session = await world.signedIn(person("ada", ADMIN));
  for (const name of ["imported", "held"]) await world.addLocalUser(name);
  await world.addLocalUser("old_name", "adopted@example.org");
  await importUsers(world, [row("imported"), row("held", { email: null })]);
  for (const name of ["ann", "gone"]) await world.signIn(person(name));
  await api(world, "POST", "/users/erase", { user: "gone" });
  for (const name of ["reserved", "adopted"]) await world.arrive(person(name), bare);
  for (const [name, OIDC_LINK_BY_EMAIL] of [
    ["cut", true],
    ["strict", false],
  ]) {
    world.configure({ OIDC_LINK_BY_EMAIL });
    world.watch = ({ what, when }) => ({ fail: what.endsWith("/oauth/finalize") && when === "after" });
    expect(await world.signIn(person(name, ADMIN))).toHaveProperty("error");
  }

  // Sign-ins under way: at the provider, at the username form, and one whose attempt KV still serves.
  world.watch = ({ what }) => ({ fail: what === "delete" });
  world.provider.reusableCodes = true;
  const [away, asked, replay] = [world.browser(), world.browser(), world.browser()];
  const callbackOf = async (browser, name) =>
    world.provider.approve((await world.begin(browser)).url, { claims: person(name) });
  const [callback, used] = [await callbackOf(away, "away"), await callbackOf(replay, "ann")];
  await world.outcome(replay, await world.visit(replay, used));
  world.watch = undefined;
  world.configure({ USERNAME_MODE: "ask" });
  await world.arrive(person("asked"), { browser: asked });
  world.configure({ USERNAME_MODE: undefined });

  const tables = ["users", "accounts", "identities", "erasures", "events"];
  const rows = () => Promise.all(tables.map((table) => world.sql(`select * from ${table} order by 1, 2`)));
  const before = await rows();
  for (const statement of (await readMigrations(join(packageRoot, "migrations"))).slice(1).flat())
    await world.sql(statement);
  expect(await rows()).toMatchObject(before);
  expect(await names(person("ann"), person("between"))).toEqual(["ann", "between"]);

  await world.worker.restart(inject("bundle"));
  expect(await world.sql("select username from accounts where reported_role is not null")).toEqual([]);
  expect(await names(person("strict", ADMIN))).toEqual(["strict"]);
  world.configure({ OIDC_LINK_BY_EMAIL: true });
  expect((await world.visit(session, "/auth/admin")).status).toBe(200);
  expect(await world.outcome(away, await world.visit(away, callback))).toMatchObject({ username: "away" });
  world.configure({ USERNAME_MODE: "ask" });
  expect(await world.outcome(asked, await world.visit(asked, "/auth/username", { username: "chosen" }))).toMatchObject({
    username: "chosen",
  });
  world.configure({ USERNAME_MODE: undefined });
  expect(failureOn(await world.visit(replay, used)).error).toBe("sign_in_expired");
  const everyone = ["ann", "imported", "reserved", "adopted", "cut", "gone"].map((name) => person(name));
  const theirNames = ["ann", "imported", "reserved", "old_name", "cut", undefined];
  expect(await names(...everyone, person("x", { preferred_username: "held" }))).toEqual([...theirNames, "held1"]);
  expect((await cli(world, "roles", "--json")).json.drift).toMatchObject([
    { username: "cut", role: "user", originRole: "admin" },
  ]);

  const [file, upgraded] = [scratch("backup.json"), await dump(world)];
  await cli(world, "export", file);
  await world.wipeD1();
  expect((await cli(world, "import", file)).error).toBeUndefined();
  expect(await dump(world)).toEqual(upgraded);

  await world.worker.restart(released);
  expect(await names(...everyone, person("later"))).toEqual([...theirNames, "later"]);
  expect((await api(world, "POST", "/users/erase", { user: "away" })).status).toBe(200);
  expect((await world.visit(session, "/auth/admin/events")).status).toBe(200);
});
