import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "csv-parse/sync";
import { getTableColumns } from "drizzle-orm";
import { describe, expect, it, onTestFinished } from "vitest";
import { FORMAT } from "../../cli/export/backup.ts";
import { fieldsOf, LATEST_VERSION, tablesOf } from "../../src/contract/backup.ts";
import { RELEASED_EVENT_KINDS } from "../../src/contract/released.ts";
import { EVENT_KINDS } from "../../src/contract/vocabulary.ts";
import { TABLES } from "../../src/store/backup.ts";
import { api, importUsers } from "../support/api.ts";
import { isOnServe, person, useWorld } from "../support/world.ts";
import { cli, dump, listOf, row, scratch } from "./operator.ts";

const world = useWorld();
const VERSION_1 = fileURLToPath(new URL("files/backup-v1.json", import.meta.url));

async function exported(name, ...args) {
  const file = scratch(name);
  const { error, warnings } = await cli(world, "export", file, ...args);
  return { file, error, warnings, text: error ? undefined : readFileSync(file, "utf8") };
}

function edited(change) {
  const backup = JSON.parse(readFileSync(VERSION_1, "utf8"));
  change(backup);
  return scratch("backup.json", JSON.stringify(backup));
}

describe("a backup", () => {
  it("restores every table exactly, and people sign in as before", async () => {
    for (const name of ["ann", "bob", "cy", "di"]) await world.signIn(person(name, { groups: ["admin"] }));
    await world.signIn(person("odd", { sub: "007'\"\\\n\u202e😀" }));
    await cli(world, "users", "block", "bob");
    await cli(world, "users", "erase", "cy", "--yes");
    await cli(world, "users", "unlink", "di", world.provider.issuer, "sub-di");
    const before = await dump(world);
    expect(Object.values(before).map((rows) => rows.length)).not.toContain(0);

    const { file } = await exported("backup.json", "--chunk", "2");
    expect(statSync(file).mode & 0o777).toBe(0o600);
    await world.wipeD1();
    expect((await cli(world, "import", file, "--chunk", "3")).error).toBeUndefined();
    expect(await dump(world)).toEqual(before);
    expect(await world.signIn(person("ann", { email: "new@example.org" }))).toMatchObject({ username: "ann" });
    expect(await world.signIn(person("cy"))).toMatchObject({ error: "not_allowed" });
  });

  it("holds every column of its tables", () => {
    for (const [name, table] of Object.entries(TABLES)) {
      const columns = Object.values(getTableColumns(table)).map((column) => column.name.replaceAll("_", ""));
      const fields = fieldsOf(name, LATEST_VERSION).map((field) => field.toLowerCase());
      expect(fields.sort(), name).toEqual(columns.sort());
    }
  });

  it("of version 2 gives back who was unlinked and who has left, and a repeat changes nothing", async () => {
    for (const name of ["ann", "bob"]) await world.signIn(person(name));
    await cli(world, "users", "unlink", "ann", world.provider.issuer, "sub-ann");
    await cli(world, "users", "sign-out", "bob");
    // As the first release left an unlinked identity, and the second a leaver.
    await world.sql("update unlinked_identities set user_id = null");
    await world.sql("update endings set cause = 'refused'");
    const tables = {};
    for (const table of tablesOf(2)) tables[table] = (await api(world, "POST", "/export", { table })).body.rows;
    const file = scratch("old.json", JSON.stringify({ format: FORMAT, version: 2, exportedAt: "", tables }));

    await world.wipeD1();
    await cli(world, "import", file);
    const namesIn = (rows) => world.sql(`select username from accounts where user_id in (${rows})`);
    expect(await namesIn("select user_id from unlinked_identities")).toEqual([{ username: "ann" }]);
    const atTheUnlink =
      "select id from users where unlinked_at = (select at from events where kind = 'identity_removed')";
    expect(await namesIn(atTheUnlink)).toEqual([{ username: "ann" }]);
    expect(await namesIn("select user_id from departures where state = 'ended'")).toEqual([{ username: "bob" }]);
    expect((await cli(world, "import", file, "--json")).json).toMatchObject({ restored: 0 });
  });

  it("of version 1 opens whole", async () => {
    await cli(world, "import", VERSION_1);
    const { text } = await exported("again.json");
    expect(JSON.parse(text).tables).toMatchObject(JSON.parse(readFileSync(VERSION_1, "utf8")).tables);
  });

  it("that was cut off while being restored is finished by a repeat, and a further one changes nothing", async () => {
    const lift = world.at("restore.identities", { fail: true });
    expect((await cli(world, "import", VERSION_1)).error).toContain("not whole");
    lift();
    const { restored, unchanged } = (await cli(world, "import", VERSION_1, "--json")).json;
    expect(Math.min(restored, unchanged)).toBeGreaterThan(0);
    const again = await cli(world, "import", VERSION_1, "--json");
    expect(again.json).toMatchObject({ restored: 0, unchanged: restored + unchanged });
  });

  it("is not written on --dry-run", async () => {
    expect((await cli(world, "import", VERSION_1, "--dry-run", "--json")).json.restored).toBeGreaterThan(0);
    expect(Object.values(await dump(world)).flat()).toEqual([]);
  });

  it("is never merged with other data", async () => {
    await importUsers(world, [row("zed")]);
    const before = await dump(world);
    expect((await cli(world, "import", VERSION_1)).error).toContain("1 row in users");
    expect(await dump(world)).toEqual(before);
  });

  it.each([
    ["Upgrade gts-edge-auth", (backup) => Object.assign(backup, { version: 4 })],
    ["tables.erasures", (backup) => delete backup.tables.erasures],
    ["tables.users.0.nickname", (backup) => Object.assign(backup.tables.users[0], { nickname: "x" })],
    ["referred to, but missing", (backup) => backup.tables.users.pop()],
    ["two rows have the username", ({ tables }) => tables.accounts.push(tables.accounts[0])],
  ])("is refused whole, saying: %s", async (message, change) => {
    expect((await cli(world, "import", edited(change))).error).toContain(message);
    expect(Object.values(await dump(world)).flat()).toEqual([]);
  });

  it("is read again when a user is removed between two pages", async () => {
    await importUsers(world, [row("ann"), row("bob")]);
    const removeBob = async () => {
      await world.sql("delete from accounts where username = 'bob'");
      await world.sql("delete from users where email = 'bob@example.org'");
    };
    world.at("export.users", removeBob, { times: 1 });
    expect(JSON.parse((await exported("backup.json")).text).tables.accounts).toMatchObject([{ username: "ann" }]);
  });
});

describe("an export that names no version", () => {
  const RELEASED_FIELDS = {
    erasures: "issuer hash",
    unlinkedIdentities: "issuer subject userId",
    endings: "username externalId email cause actor owedAt spareFrom sweptAt dueAt failure",
    users: `id subject email emailProven originEmail originEmailFolded originRole createdAt firstHandOffAt blockedAt
      sessionEpoch turnHolder turnEndsAt emailFellBackAt`,
    accounts: "username userId status offeredAt originId reportedRole reportedClosure reportedAt appliedRole appliedAt",
    identities: `issuer subject userId role groupsSeen provenEmail lastSignInAt previousSignInAt heardAt roleBasis
      sessionKeys`,
    events: "id at kind userId issuer subject email actor detail failure requestId attempt",
  };

  it("has just the fields that the command line of 2077d28 accepts", async () => {
    for (const name of ["ann", "bob"]) await world.signIn(person(name));
    await cli(world, "users", "erase", "ann", "--yes");
    await cli(world, "users", "unlink", "bob", world.provider.issuer, "sub-bob");
    await world.signIn(person("cy"));
    for (const [table, fields] of Object.entries(RELEASED_FIELDS)) {
      const { body } = await api(world, "POST", "/export", { table });
      expect(Object.keys(body.rows[0]).sort(), table).toEqual(fields.split(/\s+/).sort());
    }
  });

  it("has only released kinds of event, while version 3 has them all", async () => {
    await world.sql(`insert into events (at, kind) select 1, value from json_each('${JSON.stringify(EVENT_KINDS)}')`);
    const kindsIn = async (version) =>
      (await api(world, "POST", "/export", { table: "events", version })).body.rows.map(({ kind }) => kind);
    expect(new Set(await kindsIn(undefined))).toEqual(new Set(RELEASED_EVENT_KINDS));
    expect(await kindsIn(3)).toEqual(EVENT_KINDS);
  });
});

describe("import --replace", () => {
  /** Where the command leaves what it saves. */
  function inScratch() {
    const directory = dirname(scratch("absent"));
    const previous = process.cwd();
    process.chdir(directory);
    onTestFinished(() => process.chdir(previous));
    return () => readdirSync(directory);
  }

  it("saves D1, empties every table and restores, and the command that it prints undoes that", async () => {
    const saved = inScratch();
    await world.signIn(person("zed"));
    await world.signIn(person("zed", { sub: "namesake", email: "zed2@example.org" }));
    const before = await dump(world);
    expect((await cli(world, "import", VERSION_1, "--replace")).error).toContain("OIDC_ENABLED = false");
    expect((await api(world, "POST", "/empty", {})).status).toBe(400);

    world.configure({ OIDC_ENABLED: false });
    expect((await cli(world, "import", VERSION_1, "--replace", "--dry-run")).warnings).toContain("Would save D1");
    expect(
      (
        await cli(
          world,
          "import",
          edited((backup) => backup.tables.users.pop()),
          "--replace",
        )
      ).error,
    ).toContain("damaged");
    expect({ saved: saved(), ...(await dump(world)) }).toEqual({ saved: [], ...before });

    const { warnings } = await cli(world, "import", VERSION_1, "--replace");
    expect((await cli(world, "import", VERSION_1, "--json")).json).toMatchObject({ restored: 0 });
    await cli(world, .../To undo this: gts-edge-auth (.*)/.exec(warnings)[1].split(" "));
    expect(await dump(world)).toEqual(before);
    expect(saved()).toHaveLength(2);

    await cli(world, "import", listOf([row("ann")]), "--replace");
    const tables = await world.sql(
      "select name from sqlite_master where type = 'table' and name not glob '*_cf_*' and name not glob 'd1_*' and name not glob 'sqlite_*' and name != '_kv'",
    );
    const filled = [];
    for (const { name } of tables) if ((await world.sql(`select 1 from ${name}`)).length > 0) filled.push(name);
    expect(filled.sort()).toEqual(["accounts", "events", "users"]);
    expect(await world.sql("select username from accounts")).toEqual([{ username: "ann" }]);
  });

  it("deletes nothing unless D1 was saved, and finishes after a cut without losing the first file", async () => {
    const saved = inScratch();
    await importUsers(world, [row("zed")]);
    world.configure({ OIDC_ENABLED: false });
    const before = await dump(world);
    // The first reading compares, and the second saves.
    const liftExport = world.at("export.users", { fail: true }, { skip: 1 });
    expect((await cli(world, "import", VERSION_1, "--replace")).error).toContain("storage_unavailable");
    expect(await dump(world)).toEqual(before);

    liftExport();
    const liftEmpty = world.at("empty.users", { fail: true });
    expect((await cli(world, "import", VERSION_1, "--replace")).error).toContain("partly emptied");
    liftEmpty();
    expect((await cli(world, "import", VERSION_1, "--replace")).out).toContain("Restored");
    expect(saved().map((file) => JSON.parse(readFileSync(file, "utf8")).tables.accounts.length)).toEqual([1, 0]);
  });
});

describe("the CSV", () => {
  it("has no cell that can act as a formula, whichever delimiter a spreadsheet expects", async () => {
    const rows = ["=1+1", "+1", "-1", "@a", "a;=1"].map((start, at) =>
      row(`u${at}`, { email: `${start}@example.org` }),
    );
    await importUsers(world, rows);
    await world.signIn(person("ann", { sub: 'x\n=1,"=2;\t=3' }));
    const { text } = await exported("users.csv");
    expect(parse(text, { bom: true, columns: true })[1]).toMatchObject({ username: "u0", email: "'=1+1@example.org" });
    expect(text.split(/[,;\t\n]/).filter((cell) => /^["\s]*[=+\-@]/.test(cell))).toEqual([]);
  });

  it("is not mistaken for a list of GoToSocial's users", async () => {
    await importUsers(world, [row("ann")]);
    expect((await cli(world, "import", (await exported("users.csv")).file)).error).toContain("no column");
  });
});

describe("the SQL", () => {
  const assignments = (text) =>
    [...text.matchAll(/external_id = (.*) WHERE account_id .* username = '(\w+)'/g)].map(([, to, of]) => `${of} ${to}`);

  it("quotes subjects, and clears every one that would open an account to the wrong person", async () => {
    const { issuer } = world.provider;
    await world.signIn(person("ann", { sub: "x'); DROP TABLE users; --" }));
    // `serve` refuses a NUL, so there another control character stands in.
    await world.signIn(person("nul", { sub: isOnServe ? "a\u0001b" : "a\u0000b" }));
    await importUsers(world, [row("bob", { external_id: "1" })], { issuer: "https://old.example.org" });
    await importUsers(world, [row("cy", { external_id: "2" })], { issuer });
    await cli(world, "users", "unlink", "cy", issuer, "2");
    await importUsers(world, [row("di", { external_id: "3" })]);
    await world.reserve(person("ed"));
    await cli(world, "users", "block", "ann");

    const { text, warnings } = await exported("back.sql", "--issuer", `${issuer}/`);
    expect(assignments(text)).toEqual([
      ...["ann", "bob", "cy", "nul"].map((name) => `${name} NULL`),
      "ann 'x''); DROP TABLE users; --'",
    ]);
    expect(warnings).toMatch(/ann is blocked only here.*bob has no identity.*nul's subject .* control character/s);
    expect(warnings).not.toContain("nul has no identity");
  });

  it("does not guess between issuers", async () => {
    await importUsers(world, [row("ann", { external_id: "1" })], { issuer: "a.example.org" });
    await importUsers(world, [row("bob", { external_id: "2" })], { issuer: "b.example.org" });
    expect((await exported("back.sql")).error).toContain("https://a.example.org, https://b.example.org");
    expect((await exported("back.sql", "--issuer", "c.example.org")).error).toContain("Give --issuer");
  });
});
