import { describe, expect, it } from "vitest";
import { textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";
import { cli } from "./operator.ts";

const world = useWorld();
const events = async (...args) => (await cli(world, "events", ...args, "--json")).json.events;
const names = async (...args) =>
  (await cli(world, "users", "find", ...args, "--json")).json.users.map(({ username }) => username);
const admin = () => world.signedIn(person("ada", { groups: ["admins"] }));
const nextOn = (page) => /rel="next" href="([^"]*)"/.exec(page.text)?.[1].replaceAll("&amp;", "&");

/** `bulk1` and so on, with an event each. */
async function addBulk(count) {
  const numbers = `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${count})`;
  for (const rows of [
    `users (id, subject, email, email_proven, origin_email, origin_email_folded, created_at, session_epoch)
      select i, i, i || '@bulk.test', 1, i, i, 0, 0`,
    "accounts (username, user_id, status) select 'bulk' || i, i, 'confirmed'",
    "events (at, kind, user_id) select 0, 'signed_in', i",
  ])
    await world.sql(`${numbers} insert into ${rows} from n`);
}

describe.each([
  ["small", 1],
  ["large", 1100],
])("on a %s instance", (_, size) => {
  it("finds a person, and what was done to them, by whatever people give", async () => {
    const greta = person("greta", { preferred_username: "Greta Müller", email: "first@example.org" });
    await world.signIn(greta);
    await world.signIn({ ...greta, email: "second@example.org", groups: ["admins"] });
    await cli(world, "users", "block", "greta_mueller", "--keep-apps");
    await addBulk(size);
    const { host } = new URL(world.url);
    for (const search of [
      ...["Greta Müller", "Müller", "Mu\u0308ller", "@Greta_Mueller", "@greta_mueller@social.example"],
      ...[`${world.url}/@greta_mueller`, `greta_mueller@${host}`, "sub-greta"],
      ...["FIRST@example.org", " second@example.org\u202c", "Greta <second@example.org>"],
    ]) {
      expect(await names(search), search).toEqual(["greta_mueller"]);
      const kinds = (await events(search)).map(({ kind }) => kind);
      expect(kinds, search).toEqual(["user_blocked", "signed_in", "role_changed", "created"]);
    }
    for (const search of ["greta_mueller@elsewhere.example", "%", "李"]) expect(await events(search)).toEqual([]);
    expect(await names("--blocked")).toEqual(["greta_mueller"]);
  });

  it("finds someone who never got in, and lists the refused", async () => {
    await world.signIn(person("ann"));
    const page = await world.arrive(person("x", { email: "greta.novak@example.org", email_verified: false }));
    const requestId = /id="request">([\w-]+)/.exec(page.text)[1];
    await addBulk(size);
    const asked = [
      ["Request:", `${requestId.toUpperCase()}.`, "Help!"],
      ["Greta", "Novak"],
      ["greta.novak@example.org"],
      ["sub-x"],
      ["--refused"],
    ];
    for (const args of asked)
      expect(await events(...args), String(args)).toMatchObject([{ requestId, what: "Refused" }]);
  });

  it("goes on with a user's history past its first page", async () => {
    const browser = await admin();
    await world.sql(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 120)
      insert into events (at, kind, user_id) select 0, 'user_unblocked', id from n, users`);
    await addBulk(size);
    const counts = [];
    for (let path = "/auth/admin/users/ada"; path; ) {
      const page = await world.visit(browser, path);
      counts.push(textOf(page).match(/Unblocked|Created and/g).length);
      path = nextOn(page);
    }
    expect(counts).toEqual([50, 50, 21]);
  });
});

it("says what a search of a large instance leaves out, and goes on when asked", async () => {
  await world.signIn(person("zann"));
  await world.signIn(person("ann"));
  const browser = await admin();
  await addBulk(5100);
  expect((await cli(world, "users", "find", "ann")).out).toMatch(/\nann [^\n]*\nOnly whole matches/);
  expect(await names("ann", "--thorough")).toEqual(["ann", "zann"]);
  expect((await cli(world, "events", "zan", "--json")).json).toEqual({ events: [], more: true, bound: "scan" });
  expect(await events("zan", "--thorough")).toMatchObject([{ username: "zann" }]);

  expect(textOf(await world.visit(browser, "/auth/admin?q=ann"))).toMatch(/About 5,103 users.*Only exact matches/);
  const first = await world.visit(browser, "/auth/admin?q=ann&partial=on");
  expect(textOf(first)).toMatch(/@ann .*5,000 records at most/);
  expect(textOf(await world.visit(browser, nextOn(first))).match(/ @\w+/g)).toEqual([" @zann"]);
});

it("lists users by username, with those who have none last, and gives their total", async () => {
  await world.signIn(person("zoe", { email: "a@example.org" }));
  await world.reserve(person("aaron"));
  await world.sql("update accounts set user_id = null, status = 'confirmed' where username = 'aaron'");
  await world.signIn(person("bea", { email: "z@example.org" }));
  const text = textOf(await world.visit(await admin(), "/auth/admin"));
  expect(text).toMatch(/4 users in all.*@ada.*@bea.*@zoe.*No username yet/);
});

it("does not show a stranger's try with Sam's address as Sam's own", async () => {
  world.configure({ OIDC_LINK_BY_EMAIL: "false" });
  await world.signIn(person("sam"));
  await world.signIn(person("sam", { sub: "stranger" }));
  await cli(world, "users", "block", "sam", "--keep-apps");
  await world.signIn(person("sam"));
  expect((await cli(world, "events", "sam", "--refused")).out).toMatch(
    /UTC {2}@sam {2}Refused\n.*blocked.*UTC {2}sam@example.org \(not linked to @sam\) {2}Refused\n.*OIDC_LINK_BY_EMAIL/s,
  );
  world.configure({ OIDC_LINK_BY_EMAIL: undefined });
  const text = textOf(await world.visit(await admin(), "/auth/admin/users/sam"));
  expect(text).toMatch(/@sam sam@example.org Refused.*sam@example.org not linked to @sam Refused/);
});

it("erases an identity's sign-ins from the time that it was another user's, and no more of theirs", async () => {
  const work = person("private");
  for (const name of ["ann", "bob", "bob"]) await world.signIn(person(name));
  await cli(world, "users", "link", "bob", world.provider.issuer, work.sub);
  await world.signIn(work);
  await cli(world, "users", "unlink", "bob", world.provider.issuer, work.sub);
  await cli(world, "users", "link", "ann", world.provider.issuer, work.sub);
  await cli(world, "users", "erase", "ann", "--yes", "--keep-apps");
  expect(await world.sql("select kind, subject from events where subject is not null")).toEqual([
    { kind: "created", subject: "sub-bob" },
    { kind: "signed_in", subject: "sub-bob" },
  ]);
});
