import { describe, expect, it } from "vitest";
import { LEASE } from "../../src/flows/sign-in-step.ts";
import { APP_NAME } from "../../src/gotosocial/private-session.ts";
import { HOUR } from "../../src/lib/time.ts";
import { watchCalls } from "../support/calls.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();

const nameIn = (email) => email.split("@")[0];

/** Each prepares for one person's sign-in, and gives the username that it must end on. */
const SCENARIOS = {
  "a new user": async ({ email }) => nameIn(email),
  "a new user whose name only GoToSocial holds": async ({ email }) => {
    const name = nameIn(email);
    await world.addLocalUser(name, `${name}@elsewhere.example.org`);
    return `${name}1`;
  },
  "a user whom GoToSocial links by address": async ({ email }) => {
    const name = nameIn(email);
    await world.addLocalUser(`old_${name}`, email);
    return `old_${name}`;
  },
  "a user who is linked in D1": async (claims) =>
    (await world.signIn({ ...claims, sub: `first-${claims.sub}` })).username,
  "a returning user": async (claims) => (await world.signIn(claims)).username,
};

const CALLS_OF_EVERY_SIGN_IN = [
  "KV put",
  "KV get",
  "KV delete",
  "sign-in.read",
  "sign-in.save",
  "hand-off.take",
  "provider openid-configuration",
  "provider token",
  "provider jwks",
  "provider userinfo",
  "GoToSocial /auth/sign_in",
  "GoToSocial /auth/callback",
];

function errorAfterCutting(name) {
  // The keys are first fetched behind the start, and again by the callback if that failed.
  if (name === "KV put" || name === "KV delete" || name === "provider jwks") return undefined;
  if (name.startsWith("KV algorithm")) return undefined;
  // It is tried twice.
  if (name === "GoToSocial /oauth/revoke") return undefined;
  if (name === "KV get" || name.startsWith("sign-in.")) return "storage_unavailable";
  // Taking a hand-off is GoToSocial's request, so the browser's hears of it from there.
  return name.startsWith("provider") ? "provider_unavailable" : "origin_unavailable";
}

let people = 0;

/** A new admin, with no name claim so that userinfo is asked, at a new issuer so that nothing is cached. */
async function nextPerson(prepare) {
  const claims = person(`p${++people}x`, { preferred_username: undefined, groups: ["admin"] });
  world.watch = undefined;
  const username = await prepare(claims);
  // So that the Worker's app is registered in every one, and the calls are the same.
  await world.sql("delete from own_app");
  const before = world.provider;
  world.provider = await world.newProvider();
  world.configure(world.provider.settings());
  await world.sql("update identities set issuer = ? where issuer = ?", world.provider.issuer, before.issuer);
  return { claims, username };
}

async function callsOf(prepare) {
  const { claims, username } = await nextPerson(prepare);
  const calls = [];
  watchCalls(world, (name, when, nth) => void (when === "before" && calls.push({ name, nth })));
  expect(await world.signIn(claims)).toMatchObject({ username });
  expect(calls.map(({ name }) => name)).toEqual(expect.arrayContaining(CALLS_OF_EVERY_SIGN_IN));
  // A callback that outruns that first fetch of the keys makes a second.
  return calls.filter(({ name, nth }) => name !== "provider jwks" || nth === 1);
}

async function expectRecordsToAgree(count) {
  const atOrigin = world.origin.users();
  const inD1 = await world.sql(
    `select username, origin_email as email, subject as external_id, origin_id as account_id, status, turn_holder, reported_role
     from users left join accounts on user_id = id order by username`,
  );
  const signedIn = atOrigin
    .filter(({ external_id }) => external_id)
    .toSorted((a, b) => (a.username < b.username ? -1 : 1));
  expect(signedIn).toHaveLength(count);
  expect(inD1).toEqual(
    signedIn.map(({ admin, created_at: _, ...user }) => ({
      ...user,
      status: "confirmed",
      turn_holder: null,
      reported_role: admin ? "admin" : "user",
    })),
  );
  for (let runs = 0; (await world.sql("select id from visits")).length > 0; runs++) {
    expect(runs).toBeLessThan(count);
    world.clockOffset += HOUR;
    await world.cron();
  }
  expect(world.origin.tokens().filter(({ app }) => app === APP_NAME)).toEqual([]);
  // No name is lost: D1 keeps none that GoToSocial does not hold.
  const names = await world.sql("select username from accounts");
  expect(atOrigin.map(({ username }) => username)).toEqual(
    expect.arrayContaining(names.map(({ username }) => username)),
  );
}

describe.each(Object.entries(SCENARIOS))("for %s", (_name, prepare) => {
  it.each(["before", "after"])(
    "each call failing %s it takes effect gives the right page, and the next sign-in the right account",
    async (moment) => {
      const calls = await callsOf(prepare);
      // Those before the first read are the same for everyone.
      const cuts =
        prepare === SCENARIOS["a new user"]
          ? calls
          : calls.slice(calls.findIndex(({ name }) => name === "sign-in.read"));
      for (const cut of cuts) {
        const { claims, username } = await nextPerson(prepare);
        const browser = world.browser();
        watchCalls(world, (name, when, nth) => ({ fail: name === cut.name && nth === cut.nth && when === moment }));
        const error = errorAfterCutting(cut.name);
        expect(await world.signIn(claims, { browser }), cut.name).toMatchObject(error ? { error } : { username });
        expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url))), cut.name).toBeUndefined();
        world.watch = undefined;
        expect(await world.signIn(claims, { browser }), cut.name).toMatchObject({ username });
      }
      await expectRecordsToAgree(cuts.length + 1);
    },
  );

  it("the Worker dying after any write, with no chance to tidy up, is finished by the next sign-in", async () => {
    const writes = (await callsOf(prepare)).filter(({ name }) =>
      /sign-in\.|hand-off|callback|finalize|oauth\/token|apps/.test(name),
    );
    for (const cut of writes) {
      const { claims, username } = await nextPerson(prepare);
      let isDead = false;
      watchCalls(world, (name, when, nth) => {
        isDead ||= name === cut.name && nth === cut.nth && when === "after";
        return { fail: isDead };
      });
      expect(await world.signIn(claims), cut.name).toHaveProperty("error");
      world.watch = undefined;
      world.clockOffset += LEASE.creating;
      expect(await world.signIn(claims), cut.name).toMatchObject({ username });
    }
    await expectRecordsToAgree(writes.length + 1);
  });
});

it("gives up on every call that never answers", async () => {
  const prepare = SCENARIOS["a new user"];
  // Nobody waits for the note of the ID token's algorithm, so it has no timeout that could be made to fire.
  const awaited = (await callsOf(prepare)).filter(({ name }) => !name.startsWith("KV algorithm"));
  for (const cut of awaited) {
    const { claims, username } = await nextPerson(prepare);
    watchCalls(world, (name, when, nth) => ({ hang: name === cut.name && nth === cut.nth && when === "before" }));
    const error = errorAfterCutting(cut.name);
    expect(await world.signIn(claims), cut.name).toMatchObject(error ? { error } : { username });
  }
});
