import { describe, expect, it } from "vitest";
import { HOUR, MINUTE } from "../../src/lib/time.ts";
import { cli, dump } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { failureOn } from "../support/pages.ts";
import { PASSWORD, person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const ADMIN = { groups: ["admin"] };
const externalIdOf = (name) => world.origin.users().find(({ username }) => username === name).external_id;

/** GoToSocial is restored from a backup that has nobody in it. */
async function restoreGoToSocial() {
  await world.origin.wipe();
  await world.restartOrigin();
}

async function giveOldPassword(claims) {
  const browser = world.browser();
  await world.arrive(claims, { browser });
  const page = await world.visit(browser, "/auth/existing", { username: "old@example.org", password: PASSWORD });
  return { browser, page };
}

describe("an account is its id", () => {
  it("so a namesake that GoToSocial links by address is not opened, nor acted on", async () => {
    await world.signIn(ann);
    await restoreGoToSocial();
    await world.addLocalUser("ann", ann.email);
    await world.restartOrigin();
    for (const _ of ["found by address", "found again"]) {
      expect(await world.signIn(ann)).toEqual({
        error: "account_mismatch",
        cause: expect.stringContaining("gts-edge-auth settle ann"),
      });
    }
    expect((await cli(world, "users", "sign-out", "ann", "--json")).json.apps).toMatchObject({
      owed: true,
      failure: expect.stringContaining("settle ann"),
    });
  });

  it("so a namesake is not taken for the account that GoToSocial had failed to make again", async () => {
    await world.signIn(ann);
    await restoreGoToSocial();
    world.at("GoToSocial /oauth/finalize", { reply: { status: 500 } }, { times: 1 });
    expect(await world.signIn(ann)).toMatchObject({ error: "origin_unavailable" });
    await world.addLocalUser("ann", ann.email);
    await world.restartOrigin();
    expect(await world.signIn(ann)).toMatchObject({ error: "account_mismatch" });
  });

  it("so the password of a namesake does not link the earlier user", async () => {
    world.configure({ OIDC_LINK_BY_PASSWORD: true });
    await world.addLocalUser("old");
    await importUsers(world, world.origin.users());
    await world.sql("update accounts set origin_id = 'another'");
    expect(failureOn((await giveOldPassword(ann)).page).cause).toContain("settle old");
    expect(await world.sql("select * from identities")).toEqual([]);
  });

  it.each([undefined, "after"])("but one that GoToSocial has lost is made again (cut: %s)", async (when) => {
    await world.signIn(ann);
    const [before] = await world.sql("select origin_id from accounts");
    await restoreGoToSocial();
    if (when) {
      world.at("GoToSocial /oauth/finalize", { fail: true }, { when, times: 1 });
      expect(await world.signIn(ann)).toHaveProperty("error");
    }
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
    expect(await world.sql("select status, offered_at, origin_id = ? as same from accounts", before.origin_id)).toEqual(
      [{ status: "confirmed", offered_at: null, same: 0 }],
    );
  });
});

it("lets a password link nobody after an unlink, until an admin allows it again", async () => {
  world.configure({ OIDC_LINK_BY_PASSWORD: true });
  await world.addLocalUser("old");
  const first = await giveOldPassword(person("thief"));
  expect(await world.outcome(first.browser, first.page)).toMatchObject({ username: "old" });
  await cli(world, "users", "unlink", "old", world.provider.issuer, "sub-thief");

  expect((await giveOldPassword(person("second"))).page.status).toBe(409);
  expect(await world.sql("select * from identities")).toEqual([]);
  expect((await cli(world, "events", "--json")).json.events[0]).toMatchObject({
    cause: expect.stringContaining("users allow-password-link"),
  });

  expect((await cli(world, "users", "allow-password-link", "old")).error).toBeUndefined();
  const owner = await giveOldPassword(person("owner"));
  expect(await world.outcome(owner.browser, owner.page)).toMatchObject({ username: "old" });
});

it("refuses a newcomer with the address of someone who has left, and tells the admin how to link", async () => {
  world.configure({ OIDC_RECHECK: "1h" });
  await world.signIn(person("ann", ADMIN));
  world.provider.disable(ann.sub);
  for (const minutes of [0, 5, 10, 15]) {
    world.clockOffset = 2 * HOUR + minutes * MINUTE;
    await world.cron();
  }
  expect(world.origin.tokens()).toEqual([]);

  const newcomer = { ...ann, sub: "newcomer" };
  expect(await world.signIn(newcomer)).toMatchObject({ error: "email_in_use" });
  expect((await cli(world, "events", "--json")).json.events[0]).toMatchObject({
    subject: "newcomer",
    username: "ann",
    cause: expect.stringContaining("users link USER ISSUER SUBJECT"),
  });
  await cli(world, "users", "link", "ann", world.provider.issuer, "newcomer");
  expect(await world.signIn(newcomer)).toMatchObject({ username: "ann" });
});

it("changes nothing when an admin looks at an imported user who has never signed in", async () => {
  const browser = await world.signedIn(person("ada", ADMIN));
  await world.addLocalUser("old");
  await world.origin.update("old", { externalId: "from-the-old-provider" });
  await importUsers(
    world,
    world.origin.users().map((row) => (row.username === "old" ? { ...row, external_id: null } : row)),
  );
  const { users, accounts } = await dump(world);

  expect((await world.visit(browser, "/auth/admin/users/old")).status).toBe(200);
  expect((await cli(world, "users", "show", "old")).error).toBeUndefined();
  expect(externalIdOf("old")).toBe("from-the-old-provider");
  const isOld = (row) => row.username === "old" || row.email === "old@example.org";
  const after = await dump(world);
  expect([after.users.find(isOld), after.accounts.find(isOld)]).toEqual([users.find(isOld), accounts.find(isOld)]);
});

it("does not open someone else's account by an address that the person has left since a failed first sign-in", async () => {
  world.at("GoToSocial /oauth/finalize", { reply: { status: 500 } }, { times: 1 });
  expect(await world.signIn(ann)).toMatchObject({ error: "origin_unavailable" });
  await world.addLocalUser("successor", ann.email);
  const moved = { ...ann, email: "new@example.org" };
  expect(await world.signIn(moved)).toMatchObject({ error: "email_in_use" });
  expect(await world.signIn(moved)).toMatchObject({ username: "ann" });
});

it("signs an unlinked identity's apps out, even if the request is cut off after the unlink", async () => {
  await world.signIn(ann);
  world.at("identities.unlink", { fail: true }, { when: "after" });
  await cli(world, "users", "unlink", "ann", world.provider.issuer, ann.sub, "--end-apps");
  expect(world.origin.tokens()).toHaveLength(1);
  await world.cron();
  expect(world.origin.tokens()).toEqual([]);
});
