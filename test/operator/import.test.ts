import { describe, expect, it } from "vitest";
import { api, importUsers } from "../support/api.ts";
import { isOnServe, person, useWorld } from "../support/world.ts";
import { row } from "./operator.ts";

const world = useWorld();

const outcomeOf = async (one, options = {}) => (await importUsers(world, [one], options)).outcomes[one.username];
const userOf = async (username) =>
  (await world.sql("select * from accounts left join users on id = user_id where username = ?", username))[0];
const atProvider = () => ({ issuer: world.provider.issuer });

it("a password user keeps their account, whatever the provider calls them and however it spells the address", async () => {
  await world.addLocalUser("ann", "Ann@Example.org");
  expect(await importUsers(world, world.origin.users())).toEqual({ outcomes: { ann: "created" }, conflicts: [] });
  expect(await userOf("ann")).toMatchObject({ status: "imported", email_proven: 1 });

  expect(await world.signIn(person("annie", { email: "ann@example.org" }))).toEqual({ username: "ann", admin: false });
  expect(await userOf("ann")).toMatchObject({ status: "confirmed" });
});

it("external_id becomes an identity only with an issuer, and never when it is the Worker's own", async () => {
  const rows = [row("ann", { external_id: "007" }), row("bob", { external_id: "edge-1" })];
  await importUsers(world, rows);
  expect(await world.sql("select * from identities")).toEqual([]);

  const { outcomes } = await importUsers(world, rows, { issuer: "ID.example.org/" });
  expect(outcomes).toEqual({ ann: "updated", bob: "unchanged" });
  expect(await world.sql("select issuer, subject, role from identities")).toEqual([
    { issuer: "https://id.example.org", subject: "007", role: "user" },
  ]);
});

it("a row with no address reserves its name, and leaves an existing user alone", async () => {
  await importUsers(world, [row("ann")]);
  const { outcomes } = await importUsers(world, [row("ann", { email: null }), row("bob", { email: null })]);
  expect(outcomes).toEqual({ ann: "unchanged", bob: "reserved" });
  expect((await world.signIn(person("bob"))).username).toBe("bob1");
  expect(await userOf("ann")).toMatchObject({ email: "ann@example.org" });
});

it("a dry run and a repeat write nothing", async () => {
  const rows = [row("ann", { external_id: "1", admin: true }), row("bob"), row("cy", { email: null })];
  let written = 0;
  world.watch = ({ meta = [] }) => {
    for (const each of meta) written += each.rows_written;
  };
  await importUsers(world, rows, { ...atProvider(), dryRun: true });
  expect(written).toBe(0);
  await importUsers(world, rows, atProvider());
  expect(written).toBeGreaterThan(0);

  written = 0;
  expect(Object.values((await importUsers(world, rows, atProvider())).outcomes)).toEqual(Array(3).fill("unchanged"));
  expect(written).toBe(0);
});

// Only D1 counts the rows of indexes.
it.skipIf(isOnServe).each([
  [8, undefined],
  [11, "https://id.example.org"],
])("a new user costs %i written rows with the issuer %s, as the docs say", async (cost, issuer) => {
  let written = 0;
  world.watch = ({ meta = [] }) => {
    for (const each of meta) written += each.rows_written;
  };
  const rows = Array.from({ length: 100 }, (_, at) => row(`user${at}`, { external_id: String(at) }));
  await importUsers(world, rows, { issuer });
  expect(Math.floor(written / rows.length)).toBe(cost);
});

describe("a repeat", () => {
  it("moves both addresses of someone who has never signed in", async () => {
    await importUsers(world, [row("ann")]);
    expect(await outcomeOf(row("ann", { email: "New@example.org", admin: true }))).toBe("updated");
    expect(await userOf("ann")).toMatchObject({
      email: "new@example.org",
      origin_email: "New@example.org",
      origin_role: "admin",
    });
  });

  it("neither moves nor proves the current address of someone who has signed in", async () => {
    await world.signIn(person("ann", { email_verified: undefined }));
    await importUsers(world, [row("ann", { admin: true })]);
    expect(await userOf("ann")).toMatchObject({ email_proven: 0 });
    await importUsers(world, [{ ...world.origin.users()[0], email: "new@example.org" }]);
    expect(await userOf("ann")).toMatchObject({ email: "ann@example.org", origin_email: "new@example.org" });
  });

  it("of a list made before someone's first sign-in keeps the subject that works", async () => {
    await world.addLocalUser("ann");
    const stale = world.origin.users();
    await importUsers(world, stale);
    await world.signIn(person("ann"));

    expect((await importUsers(world, stale)).outcomes).toEqual({ ann: "unchanged" });
    expect(await userOf("ann")).toMatchObject({ subject: world.origin.users()[0].external_id, status: "confirmed" });
  });

  it("with another external_id has the next sign-in check the name again", async () => {
    await world.signIn(person("ann"));
    await world.origin.update("ann", { externalId: "changed" });
    await importUsers(world, world.origin.users());
    expect(await userOf("ann")).toMatchObject({ subject: "changed", status: "imported" });
    expect((await world.signIn(person("ann"))).username).toBe("ann");
  });

  it("does not bring back an identity that was unlinked", async () => {
    await world.sql("insert into unlinked_identities (issuer, subject) values (?, '1')", world.provider.issuer);
    expect(await outcomeOf(row("ann", { external_id: "1" }), atProvider())).toBe("created");
    expect(await world.sql("select * from identities")).toEqual([]);
  });
});

describe("a conflict", () => {
  it.each([
    ["email_in_use", { email: "ANN@example.org" }],
    ["subject_in_use", { external_id: "edge-ann" }],
    ["identity_in_use", { external_id: "sub-ann" }],
  ])("%s names the holder, and no row of the chunk is written", async (outcome, clash) => {
    await world.signIn(person("ann"));
    await world.sql("update users set subject = 'edge-ann'");
    const { body } = await api(world, "POST", "/import", { rows: [row("cy"), row("bob", clash)], ...atProvider() });
    expect(body[1]).toMatchObject({ outcome, holder: { username: "ann" } });
    expect(await world.sql("select username from accounts")).toEqual([{ username: "ann" }]);
  });

  it("is found between two rows of one request", async () => {
    const { body } = await api(world, "POST", "/import", {
      rows: [row("ann"), row("ann", { email: "b@example.org" })],
    });
    expect(body.map(({ outcome }) => outcome)).toEqual(["created", "duplicate"]);
    expect(await world.sql("select * from users")).toEqual([]);
  });
});

describe("a provisional user", () => {
  it("loses a reservation to the name's real owner, and gets another name", async () => {
    await world.reserve(person("ann"));
    await world.addLocalUser("ann", "first@example.org");
    expect((await importUsers(world, world.origin.users())).outcomes).toEqual({ ann: "created" });
    expect((await world.signIn(person("ann"))).username).toBe("ann1");
  });

  it("is adopted when the identity matches, and their reservation is freed", async () => {
    await world.reserve(person("annie"));
    expect(await outcomeOf(row("ann", { external_id: "sub-annie" }), atProvider())).toBe("updated");
    expect(await world.sql("select username, subject from accounts join users on id = user_id")).toEqual([
      { username: "ann", subject: "sub-annie" },
    ]);
  });

  it("is not adopted by an id that GoToSocial has linked by address, in a sign-in that was cut off", async () => {
    world.configure({ OIDC_LINK_BY_EMAIL: false });
    await world.addLocalUser("ann");
    world.watch = ({ what }) => ({ fail: what.endsWith("/oauth/token") });
    await world.signIn(person("ann"));
    world.watch = undefined;
    expect((await importUsers(world, world.origin.users())).outcomes).toEqual({ ann: "subject_in_use" });
  });

  it("is adopted when the account is the one that was offered for them", async () => {
    world.watch = ({ what, when }) => ({ fail: what.endsWith("/oauth/finalize") && when === "after" });
    await world.signIn(person("ann"));
    world.watch = undefined;
    const { subject, id } = await userOf("ann");
    expect(await outcomeOf(row("ann", { external_id: subject }))).toBe("updated");
    expect(await userOf("ann")).toMatchObject({ id, status: "imported" });
  });

  it("is not adopted on an address alone", async () => {
    await world.reserve(person("ann"));
    const { body } = await api(world, "POST", "/import", { rows: [row("ann")] });
    expect(body).toMatchObject([{ outcome: "email_in_use", holder: { username: null } }]);
  });
});

it("a sign-in between the read and the write stops the whole chunk", async () => {
  world.at("import.save", async () => void (await world.signIn(person("ann", { email: "other@example.org" }))));
  expect(await importUsers(world, [row("bob"), row("ann")])).toMatchObject({ error: "storage_unavailable" });
  expect(await world.sql("select email from users")).toEqual([{ email: "other@example.org" }]);
});
