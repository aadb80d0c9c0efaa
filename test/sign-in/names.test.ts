import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { watchCalls } from "../support/calls.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const namesake = (number, name = "john") => person(`p${number}`, { preferred_username: name });
const numbered = (name, number) => (number === 0 ? name : name.slice(0, 64 - String(number).length) + number);
const range = (length) => Array.from({ length }, (_, index) => index);
const holdInD1 = (names) =>
  world.sql(
    "insert into accounts (username, user_id, status) select value, null, 'confirmed' from json_each(?)",
    JSON.stringify(names),
  );

/** The name that D1 reserves. */
async function reservedFor(claims) {
  await world.reserve(claims);
  const [account] = await world.sql(
    "select username from accounts join identities using (user_id) where subject = ?",
    claims.sub,
  );
  return account.username;
}

it("gives gordonbrownfan1 to a second person with that name, when D1 knew the first", async () => {
  const gordon = person("gordonbrownfan", { email: "gordon_is_best@example.org" });
  await world.addLocalUser("gordonbrownfan", gordon.email);
  expect(await world.signIn(gordon)).toMatchObject({ username: "gordonbrownfan" });
  expect(await world.signIn(namesake(1, "gordonbrownfan"))).toMatchObject({ username: "gordonbrownfan1" });
  expect(await world.signIn(namesake(2, "gordonbrownfan"))).toMatchObject({ username: "gordonbrownfan2" });
});

it("settles a collision in the callback's first batch", async () => {
  await holdInD1(["john", "john1", "john2"]);
  world.at("sign-in.save", { fail: true }, { skip: 1 });
  await world.signIn(namesake(1));
  expect(await world.sql("select username from accounts where status = 'reserved'")).toEqual([{ username: "john3" }]);
});

it("gives 20 namesakes at once 20 consecutive names", async () => {
  const outcomes = await Promise.all(range(20).map((number) => world.signIn(namesake(number))));
  expect(outcomes.map(({ username }) => username).sort()).toEqual(
    range(20)
      .map((number) => numbered("john", number))
      .sort(),
  );
  expect(new Map(world.origin.users().map(({ username, email }) => [username, email]))).toEqual(
    new Map(outcomes.map(({ username }, number) => [username, namesake(number).email])),
  );
});

it("gives namesakes at once the first free names around those that only GoToSocial holds", async () => {
  await world.addLocalUser("john");
  await world.addLocalUser("john2");
  const outcomes = await Promise.all(range(4).map((number) => world.signIn(namesake(number))));
  expect(outcomes.map(({ username }) => username).sort()).toEqual(["john1", "john3", "john4", "john5"]);
});

it("makes one account when one person's first sign-in comes from five browsers at once", async () => {
  await world.addLocalUser("john");
  const outcomes = await Promise.all(range(5).map(() => world.signIn(namesake(1))));
  expect(outcomes).toEqual(range(5).map(() => ({ username: "john1", admin: false })));
  expect(world.origin.users()).toHaveLength(2);
});

it("holds a person's second sign-in back until the first has heard from GoToSocial", async () => {
  const order = [];
  let second;
  let reads = 0;
  watchCalls(world, async (name, when, nth) => {
    if (when === "after" && /callback|finalize/.test(name)) order.push(name);
    if (name === "sign-in.read" && when === "after") reads = nth;
    if (name !== "GoToSocial /oauth/finalize" || when !== "before" || second) return;
    second = world.signIn(namesake(1));
    // After the first sign-in's one read come the second's own, and two more while it waits for the lease.
    await vi.waitUntil(() => reads >= 4 || order.length > 1, 15_000);
  });
  expect([await world.signIn(namesake(1)), await second]).toEqual([
    { username: "john", admin: false },
    { username: "john", admin: false },
  ]);
  // One private session, and then the two browsers'.
  expect(order.map((name) => name.split("/").at(-1))).toEqual(["callback", "finalize", "callback", "callback"]);
});

it("stops after ten names that GoToSocial holds, and the next sign-in goes on from there", async () => {
  for (const number of range(11)) await world.addLocalUser(numbered("john", number));
  expect(await world.signIn(namesake(1))).toEqual({
    error: "origin_unavailable",
    cause: expect.stringContaining("Signing in again"),
  });
  expect(await world.signIn(namesake(1))).toMatchObject({ username: "john11" });
});

it("treats reserved usernames as taken, but not for the person who has one", async () => {
  world.configure({ RESERVED_USERNAMES: "Admin, @admin1, abuse" });
  await world.addLocalUser("abuse");
  expect(await world.signIn(namesake(1, "admin"))).toMatchObject({ username: "admin2" });
  expect(await world.signIn(person("abuse"))).toMatchObject({ username: "abuse" });
});

it.each([
  ["a short name", "john"],
  ["a name that ends in a digit", "john1"],
  ["a name that is cut to fit", "j".repeat(64)],
])("gives out a freed form of %s again", async (_kind, name) => {
  await holdInD1([name]);
  await world.addLocalUser("old_name", namesake(1).email);
  expect(await reservedFor(namesake(1, name))).toBe(numbered(name, 1));
  expect(await reservedFor(namesake(2, name))).toBe(numbered(name, 2));
  expect(await world.signIn(namesake(1, name))).toMatchObject({ username: "old_name" });
  expect(await reservedFor(namesake(3, name))).toBe(numbered(name, 1));
  expect(await reservedFor(namesake(4, name))).toBe(numbered(name, 3));
});

it("always reserves the first free name, and never one twice", async () => {
  const name = fc.constantFrom("a", "a1", "a_", "z".repeat(64), `${"z".repeat(63)}y`, "z".repeat(63));
  const held = fc.array(fc.tuple(name, fc.integer({ min: 1, max: 12 })), { maxLength: 4 });
  const property = fc.asyncProperty(held, fc.array(name, { minLength: 2, maxLength: 6 }), async (runs, wishes) => {
    await world.wipeD1();
    const taken = new Set(runs.flatMap(([each, count]) => range(count).map((number) => numbered(each, number))));
    await holdInD1([...taken]);
    for (const [index, wish] of wishes.entries()) {
      const firstFree = range(100)
        .map((number) => numbered(wish, number))
        .find((candidate) => !taken.has(candidate));
      expect(await reservedFor(namesake(index, wish))).toBe(firstFree);
      taken.add(firstFree);
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 15 });
});
