import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { USERS_QUERY } from "../../cli/init/steps.ts";
import { PASSWORD, person, useWorld } from "../support/world.ts";
import { listOf, scratch, succeeding } from "./operator.ts";

// The steps of docs/guides/moving-in.md and moving-out.md, in their order.

const world = useWorld();
const NEEDS_REAL = "needs the real GoToSocial: set GOTOSOCIAL_BIN";

const sqlite = (args, input = "") => execFileSync("sqlite3", args, { input });

function usersFile() {
  if (!world.origin.isReal) return listOf(world.origin.users());
  return scratch("users.csv", sqlite(["-header", "-csv", world.origin.databaseFile, USERS_QUERY]));
}

const succeed = (...args) => succeeding(world, ...args);

async function signInWithPassword(email) {
  const browser = world.browser();
  await world.visit(browser, world.client.authorizeUrl());
  return world.outcome(browser, await world.visit(browser, "/auth/sign_in", { username: email, password: PASSWORD }));
}

/** With the Worker passing everything on. The mock provider insists on PKCE, which GoToSocial does not use. */
async function signInBuiltIn(claims) {
  const browser = world.browser();
  const left = await world.visit(browser, world.client.authorizeUrl());
  const noVerifier = "47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU";
  const callback = world.provider.approve(`${left.url}&code_challenge=${noVerifier}`, { claims });
  const page = await world.visit(browser, callback);
  const named = { username: claims.preferred_username, name: "" };
  const isNew = page.text.includes("/oauth/finalize");
  return world.outcome(browser, isNew ? await world.visit(browser, "/oauth/finalize", named) : page);
}

function useBuiltInOidc() {
  const { issuer, clientId, clientSecret } = world.provider;
  world.provider.metadata = { id_token_signing_alg_values_supported: ["ES256"] };
  world.configure({ OIDC_ENABLED: false });
  return world.restartOrigin({ issuer, clientId, clientSecret, linkExisting: false });
}

it("moves password users to the Worker and back, and everyone keeps their account", async () => {
  world.configure({ OIDC_ENABLED: false });
  await world.restartOrigin(null);
  await world.addLocalUser("ann", "Ann@example.org");
  await world.addLocalUser("bob");
  await world.origin.administer("promote", "ann");
  const [ann, bob] = [
    { username: "ann", admin: true },
    { username: "bob", admin: false },
  ];

  await succeed("import", usersFile());
  await world.restartOrigin();
  await succeed("doctor");
  expect(await signInWithPassword("bob@example.org")).toEqual(bob);
  world.configure({ OIDC_ENABLED: true });
  await succeed("doctor");

  expect((await world.signIn(person("stranger", { preferred_username: "ann" }))).username).toBe("ann1");
  expect(await world.signIn(person("a_lee", { email: "ann@example.org" }))).toEqual(ann);
  expect(await world.signIn(person("bob"))).toEqual(bob);
  expect((await succeed("import", usersFile(), "--json")).json).toMatchObject({ unchanged: 3, updated: 0 });

  world.configure({ OIDC_ENABLED: false });
  expect(await signInWithPassword("Ann@example.org")).toEqual(ann);
});

it("moves from built-in OIDC to the Worker, back, and in again, and everyone keeps their account", async ({ skip }) => {
  skip(!world.origin.isReal, NEEDS_REAL);
  const people = [person("ann", { sub: "auth0|1" }), person("bob"), person("cy", { sub: "o'brien" })];
  const moveIn = async () => {
    await succeed("import", usersFile(), "--issuer", world.provider.issuer);
    world.configure({ OIDC_ENABLED: true });
    await world.restartOrigin();
    await succeed("doctor");
  };
  // With new addresses, only a subject can lead to the account.
  const expectAllIn = async (signIn, domain) => {
    for (const claims of people) {
      const name = claims.preferred_username;
      const moved = { ...claims, email: `${name}@${domain}`, preferred_username: `${name}_twice` };
      expect((await signIn(moved)).username).toBe(name);
    }
  };

  await useBuiltInOidc();
  for (const claims of people.slice(0, 2)) await signInBuiltIn(claims);
  await moveIn();
  await world.signIn(people[2]);
  await expectAllIn((claims) => world.signIn(claims), "one.example.org");

  const statements = scratch("back.sql");
  await succeed("export", statements);
  await world.origin.halt();
  sqlite(["-bail", world.origin.databaseFile], readFileSync(statements, "utf8"));
  await useBuiltInOidc();
  await expectAllIn(signInBuiltIn, "two.example.org");

  await moveIn();
  await expectAllIn((claims) => world.signIn(claims), "three.example.org");
  expect(world.origin.users()).toHaveLength(3);
});

it("makes a later admin a real one with roles --apply, and the earlier one a user", async ({ skip }) => {
  skip(!world.origin.isReal, NEEDS_REAL);
  const admin = { groups: ["admin"] };
  await world.signIn(person("ann", admin));
  await world.signIn(person("bob"));
  expect(await world.signIn(person("ann"))).toEqual({ username: "ann", admin: true });
  expect(await world.signIn(person("bob", admin))).toEqual({ username: "bob", admin: false });

  const settings = `host: ${new URL(world.url).host}\ndb-type: sqlite\ndb-address: ${world.origin.databaseFile}\n`;
  const config = scratch("config.yaml", settings);
  await succeed("roles", "--apply", "--gotosocial", process.env.GOTOSOCIAL_BIN, "--config-path", config);
  await world.restartOrigin();

  expect(await world.signIn(person("bob", admin))).toEqual({ username: "bob", admin: true });
  expect(await world.signIn(person("ann"))).toEqual({ username: "ann", admin: false });
  expect((await succeed("roles", "--json")).json.drift).toEqual([]);
});
