import { describe, expect, it } from "vitest";
import { importUsers } from "../support/api.ts";
import { person, useWorld } from "../support/world.ts";
import { cli, dump, row } from "./operator.ts";

const world = useWorld();
const users = (...args) => cli(world, "users", ...args);
const ANN = { username: "ann", admin: false };

it("finds users across pages, and says when there are more", async () => {
  await importUsers(world, [row("bob"), ...Array.from({ length: 60 }, (_, at) => row(`ann${at}`))]);
  expect((await users("find", "ANN", "--json")).json).toMatchObject({ users: { length: 60 }, more: false });
  expect((await users("find", "--limit", "55")).out).toContain("There are more");
  expect((await users("show", "nobody")).error).toContain("No user has that");
});

it("prints a provider's text as text", async () => {
  await world.signIn(person("ann", { sub: "a\x1b[2J\n\u009b\u202e" }));
  expect((await users("show", "@Ann")).out).toContain("a\\u001b[2J\\u000a\\u009b\\u202e");
  const { out, json } = await users("show", "ann", "--json");
  expect(out).not.toMatch(/[\u009b\u202e]/);
  expect(json.identities[0].subject).toBe("a\x1b[2J\n\u009b\u202e");
});

it("blocks and unblocks", async () => {
  await world.signIn(person("ann"));
  await users("block", "ann@example.org");
  expect(await world.signIn(person("ann"))).toMatchObject({ error: "not_allowed" });
  await users("unblock", "ann");
  expect(await world.signIn(person("ann"))).toEqual(ANN);
});

it("links an identity that has another address, and unlinks it", async () => {
  await world.signIn(person("ann"));
  await users("link", "ann", `${world.provider.issuer}/`, "sub-work");
  expect(await world.signIn(person("work"))).toEqual(ANN);
  await users("unlink", "ann", world.provider.issuer, "sub-work");
  expect(await world.signIn(person("work"))).toMatchObject({ username: "work" });
  expect((await users("unlink", "ann", world.provider.issuer, "sub-work")).error).toContain("no such identity");
});

it("does not link another user's identity", async () => {
  for (const name of ["ann", "bob"]) await world.signIn(person(name));
  expect((await users("link", "bob", world.provider.issuer, "sub-ann")).error).toContain("another user");
  expect(await world.signIn(person("ann"))).toEqual(ANN);
});

it("forgets only a provisional user", async () => {
  await world.signIn(person("ann"));
  await world.reserve(person("bob"));
  expect((await users("forget", "ann")).error).toContain("has an account");
  await users("forget", "bob");
  expect(await world.sql("select email from users")).toEqual([{ email: "ann@example.org" }]);
  expect(await world.signIn(person("bob"))).toMatchObject({ username: "bob" });
});

describe("erase", () => {
  it("does nothing without --yes", async () => {
    await world.signIn(person("ann"));
    expect((await users("erase", "ann")).error).toContain("--yes");
    expect(await world.signIn(person("ann"))).toEqual(ANN);
  });

  it("leaves nothing of the person but the username, and everything of others", async () => {
    const claims = person("ann", { sub: "private-sub", email: "private-1@example.org" });
    await world.signIn({ ...claims, email: "private-0@example.org", email_verified: false });
    await world.signIn(claims);
    await world.signIn({ ...claims, email: "private-2@example.org" });
    await world.sql("insert into hand_offs select 'pending', subject, origin_email, 'user', 0 from users");
    await world.signIn(person("bob"));

    await users("erase", "ann", "--yes");
    const after = await dump(world);
    expect(JSON.stringify([after, await world.sql("select * from hand_offs")])).not.toContain("private");
    expect(after.events.map(({ kind }) => kind)).toEqual(["created", "user_erased", "acted_for", "apps_ended"]);
  });

  it.each([false, true])(
    "leaves nothing of an unlinked identity, and does not ban its owner (old rows: %s)",
    async (isOld) => {
      const work = person("private");
      await world.signIn(person("ann", { email_verified: undefined }));
      await users("link", "ann", world.provider.issuer, work.sub);
      await world.signIn(work);
      await users("unlink", "ann", world.provider.issuer, work.sub);
      if (isOld) {
        await world.sql("update unlinked_identities set user_id = null");
        await world.sql("update users set email = ?", work.email);
      }
      await users("erase", "ann", "--yes");
      expect(JSON.stringify(await dump(world))).not.toContain("private");
      expect(await world.signIn(work)).toMatchObject({ username: "private" });
    },
  );

  it("keeps the name taken and the person refused, even after an import", async () => {
    const { issuer } = world.provider;
    await world.signIn(person("ann"));
    await users("erase", "ann", "--yes");
    const rows = [...world.origin.users(), row("other", { external_id: "sub-ann" })];
    expect((await importUsers(world, rows, { issuer })).outcomes).toEqual({ ann: "erased", other: "created" });
    expect(await world.sql("select * from identities")).toEqual([]);

    const [sameSubject, sameAddress] = [person("x", { sub: "sub-ann" }), person("y", { email: "ANN@example.org" })];
    for (const claims of [sameSubject, sameAddress]) expect((await world.signIn(claims)).error).toBe("not_allowed");
    expect((await world.signIn(person("z", { preferred_username: "ann" }))).username).toBe("ann1");
  });

  it("frees a name that was only reserved, which may be someone else's in GoToSocial", async () => {
    await world.reserve(person("ann"));
    await users("erase", "ann", "--yes");
    expect((await importUsers(world, [row("ann", { email: "b@example.org" })])).outcomes).toEqual({ ann: "created" });
  });

  it("also refuses an identity that was linked while it ran", async () => {
    await world.signIn(person("ann"));
    world.at("users.erase", async () => void (await world.signIn(person("ann", { sub: "late" }))), { times: 1 });
    await users("erase", "ann", "--yes");
    expect(await world.signIn(person("new", { sub: "late" }))).toMatchObject({ error: "not_allowed" });
  });
});

describe("move-issuer", () => {
  async function changeProvider() {
    const from = world.provider.issuer;
    world.provider = await world.newProvider();
    world.configure(world.provider.settings());
    return [from, world.provider.issuer];
  }

  it("takes identities, unlinks and erasures along, and merges an identity that is at both", async () => {
    for (const name of ["ann", "bob", "cy", "di"]) await world.signIn(person(name));
    await users("unlink", "bob", world.provider.issuer, "sub-bob");
    await users("erase", "cy", "--yes");
    const issuers = await changeProvider();
    await world.signIn(person("di"));

    expect((await users("move-issuer", ...issuers, "--json")).json).toEqual({ moved: 4 });
    expect(await world.sql("select issuer from identities")).toEqual(Array(2).fill({ issuer: issuers[1] }));
    expect(await world.signIn(person("ann", { email: "new@example.org" }))).toEqual(ANN);
    expect(await world.signIn(person("bob"))).toMatchObject({ error: "email_in_use" });
    expect(await world.signIn(person("cy", { email: "x@example.org" }))).toMatchObject({ error: "not_allowed" });
  });

  it("moves a subject that was unlinked, and has signed up as a new user since", async () => {
    await world.signIn(person("ann"));
    await users("unlink", "ann", world.provider.issuer, "sub-ann");
    const afresh = person("bob", { sub: "sub-ann" });
    await world.signIn(afresh);
    expect((await users("move-issuer", ...(await changeProvider()))).error).toBeUndefined();
    expect(await world.signIn(afresh)).toMatchObject({ username: "bob" });
  });

  it("refuses a subject that is two people's, or that only one side has unlinked", async () => {
    for (const name of ["ann", "cy"]) await world.signIn(person(name));
    await users("unlink", "cy", world.provider.issuer, "sub-cy");
    const issuers = await changeProvider();
    await world.signIn(person("bob", { sub: "sub-ann" }));
    await world.signIn(person("cy"));
    const before = await dump(world);
    expect((await users("move-issuer", ...issuers)).error).toContain("sub-ann, sub-cy");
    expect(await dump(world)).toEqual(before);
  });

  it("refuses one issuer spelled two ways, and one that D1 does not have", async () => {
    await world.signIn(person("ann"));
    const { issuer } = world.provider;
    expect((await users("move-issuer", issuer, `${issuer}/`)).error).toContain("the same");
    expect((await users("move-issuer", "typo.example.org", issuer)).error).toContain("nothing under");
    expect(await world.sql("select subject from identities")).toEqual([{ subject: "sub-ann" }]);
  });
});
