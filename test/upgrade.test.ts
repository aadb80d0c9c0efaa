import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, it, onTestFinished } from "vitest";
import { readMigrations } from "../cli/demo/worker.ts";
import { packageRoot } from "../cli/package.ts";
import { ACCOUNT_STATUSES, CAUSES, DISABLED_REASONS, EVENT_KINDS } from "../src/contract/vocabulary.ts";
import { DAY, MINUTE } from "../src/lib/time.ts";
import { appsIn, runs } from "./leaving/support.ts";
import { cli, dump, row, runProgram, scratch } from "./operator/operator.ts";
import { api, importUsers } from "./support/api.ts";
import { failureOn } from "./support/pages.ts";
import { FIRST_RELEASE, hasRelease, releaseAt, SECOND_RELEASE } from "./support/releases.ts";
import { person, World } from "./support/world.ts";

// The released Workers and commands themselves, built from git's history. Without that history, these are skipped.
const hasHistory = hasRelease(FIRST_RELEASE) && hasRelease(SECOND_RELEASE);
const ADMIN = { groups: ["admin"] };

async function worldOf({ bundle, migrations }) {
  const world = new World();
  onTestFinished(() => world.stop());
  await world.start(bundle, migrations);
  await world.reset();
  return world;
}

/** Applies the migrations that came after the release. */
async function migrate(world, release) {
  const applied = await readMigrations(release.migrations);
  const all = await readMigrations(join(packageRoot, "migrations"));
  expect(all.slice(0, applied.length), "A released migration never changes").toEqual(applied);
  await world.worker.sqlBatch(all.slice(applied.length).flat());
}

it.skipIf(!hasHistory).each([FIRST_RELEASE, SECOND_RELEASE])(
  "upgrades a D1 that %s filled, and can go back",
  async (commit) => {
    const release = await releaseAt(commit);
    const world = await worldOf(release);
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
      world.at("GoToSocial /oauth/finalize", { fail: true }, { when: "after", times: 1 });
      expect(await world.signIn(person(name, ADMIN))).toHaveProperty("error");
    }

    // Sign-ins under way: at the provider, at the username form, and one whose attempt KV still serves.
    const lift = world.at("KV delete", { fail: true });
    world.provider.reusableCodes = true;
    const [away, asked, replay] = [world.browser(), world.browser(), world.browser()];
    const callbackOf = async (browser, name) =>
      world.provider.approve((await world.begin(browser)).url, { claims: person(name) });
    const [callback, used] = [await callbackOf(away, "away"), await callbackOf(replay, "ann")];
    await world.outcome(replay, await world.visit(replay, used));
    lift();
    world.configure({ USERNAME_MODE: "ask" });
    await world.arrive(person("asked"), { browser: asked });
    world.configure({ USERNAME_MODE: undefined });

    const tables = ["users", "accounts", "identities", "erasures", "events"];
    const rows = () => Promise.all(tables.map((table) => world.sql(`select * from ${table} order by 1, 2`)));
    const before = await rows();
    await migrate(world, release);
    expect(await rows()).toMatchObject(before);
    expect(await names(person("ann"), person("between"))).toEqual(["ann", "between"]);

    await world.worker.restart(inject("bundle"));
    if (commit === FIRST_RELEASE) {
      expect(await world.sql("select username from accounts where reported_role is not null")).toEqual([]);
    }
    expect(await names(person("strict", ADMIN))).toEqual(["strict"]);
    world.configure({ OIDC_LINK_BY_EMAIL: true });
    expect((await world.visit(session, "/auth/admin")).status).toBe(200);
    expect(await world.outcome(away, await world.visit(away, callback))).toMatchObject({ username: "away" });
    world.configure({ USERNAME_MODE: "ask" });
    expect(
      await world.outcome(asked, await world.visit(asked, "/auth/username", { username: "chosen" })),
    ).toMatchObject({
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

    await world.worker.restart(release.bundle);
    expect(await names(...everyone, person("later"))).toEqual([...theirNames, "later"]);
    expect((await api(world, "POST", "/users/erase", { user: "away" })).status).toBe(200);
    expect((await world.visit(session, "/auth/admin/events")).status).toBe(200);
  },
);

describe.skipIf(!hasHistory)(`what ${SECOND_RELEASE} left unfinished`, () => {
  const members = (...names) => names.map((name) => person(name, { groups: ["staff"] }));
  const [ann, bea, cy] = members("ann", "bea", "cy");

  /** Three members with an app each, whom the release re-checks. */
  async function releasedWorld() {
    const release = await releaseAt(SECOND_RELEASE);
    const world = await worldOf(release);
    world.configure({ OIDC_RECHECK: "1h", OIDC_ALLOWED_GROUPS: "staff" });
    for (const claims of [ann, bea, cy]) await world.signedIn(claims);
    const upgrade = () => migrate(world, release).then(() => world.worker.restart(inject("bundle")));
    return { world, upgrade, goBack: () => world.worker.restart(release.bundle) };
  }

  it("re-checks with its refresh tokens, and leaves tokens that it can use", async () => {
    const { world, upgrade, goBack } = await releasedWorld();
    await runs(world, 1);
    await upgrade();
    world.provider.disable(ann.sub);
    await runs(world, 3);
    expect(appsIn(world)).toEqual({ bea: 1, cy: 1 });

    await goBack();
    // A second person within a day would put the safety stop on.
    await runs(world, 1, DAY);
    world.provider.disable(bea.sub);
    await runs(world, 3);
    expect(appsIn(world)).toEqual({ cy: 1 });
  });

  it("signs out someone whom it had found gone, and finishes a revocation that it owed", async () => {
    const { world, upgrade } = await releasedWorld();
    world.provider.disable(ann.sub);
    await runs(world, 1);
    const lift = world.at("GoToSocial /oauth/authorize", { fail: true });
    await api(world, "POST", "/users/block", { user: "bea", blocked: true });
    lift();
    expect(appsIn(world)).toEqual({ ann: 1, bea: 1, cy: 1 });

    await upgrade();
    await runs(world, 3);
    expect(appsIn(world)).toEqual({ cy: 1 });
    expect(await world.signIn(bea)).toMatchObject({ error: "not_allowed" });
  });

  it("keeps its brake on, until the admin releases it", async () => {
    const { world, upgrade } = await releasedWorld();
    const held = async () => (await cli(world, "brake", "--json")).json.held;
    world.configure({ OIDC_ALLOWED_GROUPS: "stafff" });
    await runs(world, 2);
    expect(await world.sql("select people from brakes where since is not null")).toEqual([{ people: 3 }]);

    await upgrade();
    expect(await held()).toMatchObject([{ kind: "endings", people: 3 }]);
    await runs(world, 3);
    expect(await held()).toMatchObject([{ kind: "endings", people: 3 }]);
    expect(appsIn(world)).toEqual({ ann: 1, bea: 1, cy: 1 });

    await cli(world, "brake", "--release", "endings");
    await runs(world, 3, 5 * MINUTE);
    expect([await held(), appsIn(world)]).toEqual([[], {}]);
  });

  it("keeps out an identity that it unlinked", async () => {
    const { world, upgrade } = await releasedWorld();
    await api(world, "POST", "/users/unlink", { user: "ann", issuer: world.provider.issuer, subject: ann.sub });
    const refusal = await world.signIn(ann);
    expect(refusal).toHaveProperty("error");
    await upgrade();
    expect(await world.signIn(ann)).toMatchObject({ error: refusal.error });
  });
});

describe.skipIf(!hasHistory)(`the command line of ${SECOND_RELEASE}`, () => {
  /** Today's Worker, after its features have written their rows, and a row for every word that it can store. */
  async function busyWorld() {
    const world = await worldOf({ bundle: inject("bundle") });
    world.configure({ OIDC_RECHECK: "1h" });
    for (const claims of [person("ada", ADMIN), person("ann"), person("bea"), person("cy")])
      await world.signedIn(claims);
    await world.signIn(person("cy", ADMIN));
    await world.signIn(person("stranger", { email_verified: false }));
    world.provider.disable("sub-bea");
    await runs(world, 3);

    const each = (words, statement) => world.sql(`${statement} from json_each(?)`, JSON.stringify(words));
    const annsId = "(select user_id from accounts where username = 'ann')";
    await each(EVENT_KINDS, `insert into events (at, kind, user_id) select ${Date.now()}, value, ${annsId}`);
    await each(ACCOUNT_STATUSES, "insert into accounts (username, status) select 'status' || key, value");
    await each(
      DISABLED_REASONS,
      "insert into accounts (username, status, reported_closure) select 'closed' || key, 'imported', value",
    );
    await each(
      CAUSES,
      `insert into endings (username, external_id, cause, owed_at, due_at)
         select 'owed' || key, 'owed' || key, value, ${Date.now()}, ${Number.MAX_SAFE_INTEGER}`,
    );
    return world;
  }

  /** Runs the released program, in this process. */
  async function attempt(world, ...args) {
    const directory = (await releaseAt(SECOND_RELEASE)).cli;
    const { newProgram } = await import(join(directory, "program.ts"));
    const { CommandError } = await import(join(directory, "command-error.ts"));
    return runProgram(newProgram(), CommandError, world, args);
  }

  /** The same, where it must succeed. Gives all that it says. */
  async function released(world, ...args) {
    const { out, warnings, error } = await attempt(world, ...args);
    expect(error, args.join(" ")).toBeUndefined();
    return out + warnings;
  }

  it("exports from today's Worker a backup that both Workers restore", async () => {
    const world = await busyWorld();
    const file = scratch("backup.json");
    await released(world, "export", file);
    expect(JSON.parse(readFileSync(file, "utf8")).version).toBe(2);
    await released(world, "export", `${file}.csv`);
    expect(readFileSync(`${file}.csv`, "utf8")).toContain("ann@example.org");

    const { users, identities, events } = await dump(world);
    for (const bundle of [inject("bundle"), (await releaseAt(SECOND_RELEASE)).bundle]) {
      await world.worker.restart(bundle);
      await world.wipeD1();
      await released(world, "import", file);
      const restored = await dump(world);
      const ids = (rows) => rows.map((each) => each.id ?? each.subject);
      expect([restored.users, restored.identities].map(ids)).toEqual([users, identities].map(ids));
      expect(ids(restored.events)).toEqual(expect.arrayContaining(ids(events)));
      expect(await world.signIn(person("ann"))).toMatchObject({ username: "ann" });
    }
  });

  it("reads and changes today's Worker", async () => {
    const world = await busyWorld();
    const { issuer } = world.provider;
    const list = scratch("users.json", JSON.stringify([row("imported")]));
    for (const [args, expected] of [
      [["events"], "ann"],
      [["users", "find"], "bea"],
      [["users", "show", "ann"], "sub-ann"],
      [["users", "show", "bea"], "sub-bea"],
      [["roles"], "cy"],
      [["brake", "--json"], '"held"'],
      [["import", list], "1"],
      [["users", "block", "ann"], "ann"],
      [["users", "unblock", "ann"], "ann"],
      [["users", "sign-out", "ada"], "ada"],
      [["users", "link", "ann", issuer, "second"], "second"],
      [["users", "unlink", "ann", issuer, "second"], "ann"],
      [["users", "erase", "cy", "--yes"], "cy"],
    ]) {
      expect(await released(world, ...args), args.join(" ")).toContain(expected);
    }
    expect(appsIn(world)).toEqual({});
    // It exits with 1 for what it finds, so its report shows that it could read the reply.
    expect((await attempt(world, "doctor")).out).toMatch(/ok +D1/i);
  });
});
