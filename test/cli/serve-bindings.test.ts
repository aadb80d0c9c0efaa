import { copyFileSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/d1";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { packageRoot } from "../../cli/package.ts";
import { bindingsOn } from "../../cli/serve/bindings.ts";
import { clientAddress, LOOPBACK_RANGES, parseProxies } from "../../cli/serve/client-address.ts";
import { DATABASE_FILE, openDataFolder, Sqlite } from "../../cli/serve/sqlite.ts";
import { project } from "./init-project.ts";

function bindings() {
  const sqlite = new Sqlite(":memory:");
  onTestFinished(() => sqlite.close());
  sqlite.exec(`
    CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT UNIQUE, CONSTRAINT small CHECK (id < 1000));
    CREATE TABLE pets (owner INTEGER REFERENCES people (id))`);
  return { sqlite, ...bindingsOn(sqlite, { limit: 2, period: 60 }) };
}

const people = sqliteTable("people", { id: integer().primaryKey(), name: text() });

afterEach(() => vi.useRealTimers());

describe("D1 on SQLite", () => {
  it("gives rows as objects, as arrays and one at a time", async () => {
    const { DB } = bindings();
    const insert = DB.prepare("-- A comment comes first.\ninsert into people values (?, ?), (2, 'Zoë')");
    expect(await insert.bind(true, null).run()).toMatchObject({ results: [], meta: { changes: 2, last_row_id: 2 } });

    const all = DB.prepare("/* So it does here. */ select * from people");
    expect((await all.all()).results).toEqual([
      { id: 1, name: null },
      { id: 2, name: "Zoë" },
    ]);
    expect((await all.all()).meta.changes).toBe(0);
    expect(await all.raw({ columnNames: true })).toEqual([
      ["id", "name"],
      [1, null],
      [2, "Zoë"],
    ]);
    expect([await all.first(), await all.first("id")]).toEqual([{ id: 1, name: null }, 1]);
    expect(await DB.prepare("select 1 where false").first()).toBeNull();
    expect(await DB.prepare("select 1 as same, 2 as same").raw()).toEqual([[1, 2]]);
  });

  it("serves drizzle's driver, whose batch sees its own writes", async () => {
    const db = drizzle(bindings().DB);
    const [inserted, , found] = await db.batch([
      db.insert(people).values({ name: "ann" }).returning(),
      db.update(people).set({ name: "anne" }).where(eq(people.id, 1)),
      db.select().from(people),
    ]);
    expect([inserted, found]).toEqual([[{ id: 1, name: "ann" }], [{ id: 1, name: "anne" }]]);
    expect(await db.select().from(people).get()).toEqual({ id: 1, name: "anne" });
  });

  it.for([
    ["insert into people values (1000, 'x')", "CHECK constraint failed: small: SQLITE_CONSTRAINT"],
    ["insert into people values (2, 'ann')", "UNIQUE constraint failed: people.name: SQLITE_CONSTRAINT"],
    ["insert into pets values (7)", "FOREIGN KEY constraint failed: SQLITE_CONSTRAINT"],
    ["select * from nowhere", "no such table: nowhere: SQLITE_ERROR"],
  ])("undoes a whole batch that ends in %s, in D1's words", async ([sql, words]) => {
    const { DB } = bindings();
    const batch = DB.batch([DB.prepare("insert into people values (1, 'ann')"), DB.prepare(sql)]);
    await expect(batch).rejects.toMatchObject({ message: `D1_ERROR: ${words}`, cause: { message: words } });
    expect(await DB.prepare("select * from people").raw()).toEqual([]);
  });

  it.for([undefined, {}, 1n, "a\0b"])("refuses to bind %o, which the driver would not give back", (value) => {
    expect(() => bindings().DB.prepare("select ?").bind(value)).toThrow("D1_TYPE_ERROR");
  });

  it("keeps what it confirmed when the disk fills, says so in the log, and goes on once there is room", async () => {
    const { DB, sqlite } = bindings();
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => logged.mockRestore());
    const add = (name) => DB.batch([DB.prepare("insert into people (name) values (?)").bind(name)]);
    await add("ann");
    sqlite.exec("PRAGMA max_page_count = 1");
    await expect(add("x".repeat(100_000))).rejects.toThrow("SQLITE_FULL");
    expect(logged).toHaveBeenCalledWith(expect.stringContaining("database or disk is full"));
    sqlite.exec("PRAGMA max_page_count = 1000");
    await add("bob");
    expect(await DB.prepare("select name from people").raw()).toEqual([["ann"], ["bob"]]);
  });
});

it("KV forgets a key when it is deleted or expires, and clears it out at the next write", async () => {
  vi.useFakeTimers();
  const { SIGN_INS: kv, sqlite } = bindings();
  for (const key of ["a", "b"]) await kv.put(key, '{"n": 1}', { expirationTtl: 60 });
  await kv.delete("b");
  vi.advanceTimersByTime(59_000);
  expect([await kv.get("a", "json"), await kv.get("a"), await kv.get("b")]).toEqual([{ n: 1 }, '{"n": 1}', null]);
  vi.advanceTimersByTime(1000);
  expect(await kv.get("a")).toBeNull();
  await kv.put("c", "");
  expect(sqlite.query("select key from _kv").values).toEqual([["c"]]);
});

it("the rate limiter counts each key apart, and starts again with each window", async () => {
  vi.useFakeTimers();
  const { SIGN_IN_LIMITER: limiter } = bindings();
  const allowed = (keys) => Promise.all([...keys].map(async (key) => (await limiter.limit({ key })).success));
  expect(await allowed("aaab")).toEqual([true, true, false, true]);
  vi.advanceTimersByTime(60_000);
  expect(await allowed("a")).toEqual([true]);
});

describe("the data folder", () => {
  const MIGRATIONS = join(packageRoot, "migrations");

  it("is private, and gets only the migrations that it lacks", () => {
    const { path } = project();
    const files = readdirSync(MIGRATIONS).filter((name) => name.endsWith(".sql"));
    mkdirSync(path("old"));
    copyFileSync(join(MIGRATIONS, files[0]), path(`old/${files[0]}`));
    openDataFolder(path("data"), path("old")).close();

    const { sqlite, close } = openDataFolder(path("data"));
    expect(sqlite.query("PRAGMA user_version").values).toEqual([[files.length]]);
    expect(statSync(path("data")).mode & 0o777).toBe(0o700);
    for (const file of readdirSync(path("data"))) expect(statSync(path(`data/${file}`)).mode & 0o777).toBe(0o600);
    close();
  });

  it("keeps nothing of a migration that fails", () => {
    const here = project({ "0000_good.sql": "create table a (x)", "0001_bad.sql": "create table b (x); nonsense" });
    expect(() => openDataFolder(here.path("data"), here.directory)).toThrow("Cannot use the database");
    const sqlite = new Sqlite(here.path(`data/${DATABASE_FILE}`));
    expect(sqlite.query("select name from sqlite_master").values).toEqual([["a"]]);
  });
});

describe("the client's address", () => {
  it.for([
    ["the entry that a trusted proxy added", "127.0.0.1", "192.0.2.1", "192.0.2.1"],
    ["not an entry that the client sent along", "127.0.0.1", "198.51.100.9, 192.0.2.1", "192.0.2.1"],
    ["the entry before a second trusted proxy", "::1", "198.51.100.9, 192.0.2.1, 10.1.2.3", "192.0.2.1"],
    ["the peer's own, if it is no trusted proxy", "192.0.2.1", "198.51.100.9", "192.0.2.1"],
    ["the proxy's own, if it names nobody", "127.0.0.1", null, "127.0.0.1"],
    ["never text that is no address", "127.0.0.1", "198.51.100.9, unknown", "127.0.0.1"],
    ["read through a socket that listens on IPv6", "::ffff:127.0.0.1", "::ffff:192.0.2.1", "192.0.2.1"],
    ["without its port", "127.0.0.1", "[2001:db8::1]:4711, 10.0.0.1:80", "2001:db8::1"],
  ])("is %s", ([, peer, header, expected]) => {
    expect(clientAddress(peer, header, parseProxies(`${LOOPBACK_RANGES}, 10.0.0.0/8`))).toBe(expected);
  });

  it.for(["nginx", "10.0.0.0/33", "10.0.0.0/", "::/129"])("is not taken from a proxy named %s", (range) => {
    expect(() => parseProxies(range)).toThrow("is not an IP address");
  });
});
