import { describe, expect, it } from "vitest";
import { registerClient } from "../../cli/demo/client.ts";
import { APP_NAME } from "../../src/gotosocial/private-session.ts";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { cli, scratch } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { watchCalls } from "../support/calls.ts";
import { textOf } from "../support/pages.ts";
import { APP, PASSWORD, person, useWorld } from "../support/world.ts";
import { appsIn, runs } from "./support.ts";

const world = useWorld();
const [ann, bea] = [person("ann"), person("bea")];
const users = (...args) => cli(world, "users", ...args);
const originIsDown = ({ what }) => ({ fail: what.includes(world.origin.url) });

/** A token for a password user, straight from GoToSocial. */
async function tokenByPassword(username, client = world.client) {
  const browser = world.browser();
  await browser.send(client.authorizeUrl().replace(world.url, world.origin.url));
  await browser.send(`${world.origin.url}/auth/sign_in`, { username: `${username}@example.org`, password: PASSWORD });
  const back = await browser.send(`${world.origin.url}/oauth/authorize`, {});
  return client.tokenFor(new URL(back.headers.get("Location")).searchParams.get("code"));
}

describe("signing a user's apps out", () => {
  it.each([
    [["block", "ann"], "blocked", { error: "not_allowed" }],
    [["erase", "ann", "--yes"], "erased: ann", { error: "not_allowed" }],
    [["sign-out", "ann"], "signed_out", { username: "ann" }],
  ])("is done by users %j, which keeps the account and logs the cause", async (args, detail, next) => {
    for (const claims of [ann, ann, bea]) await world.signIn(claims);
    expect(await users(...args)).toMatchObject({
      error: undefined,
      out: expect.stringMatching(/2 apps.*restart GoToSocial/),
    });
    expect(world.origin.tokens().map(({ username }) => username)).toEqual(["bea"]);
    expect(await world.sql("select detail, actor from events where kind = 'apps_ended'")).toEqual([
      { detail, actor: "operator" },
    ]);
    expect(world.origin.users()).toHaveLength(2);
    expect(await world.signIn(ann)).toMatchObject(next);
  });

  it("is left out with --keep-apps, and offered by an unlink", async () => {
    for (const claims of [ann, bea, person("cy")]) await world.signIn(claims);
    await users("block", "ann", "--keep-apps");
    await users("erase", "bea", "--yes", "--keep-apps");
    expect((await users("unlink", "cy", world.provider.issuer, "sub-cy")).out).toContain("users sign-out cy");
    await runs(world, 1);
    expect(appsIn(world)).toEqual({ ann: 1, bea: 1, cy: 1 });
    await users("link", "cy", world.provider.issuer, "sub-cy");
    await users("unlink", "cy", world.provider.issuer, "sub-cy", "--end-apps");
    expect(appsIn(world)).toEqual({ ann: 1, bea: 1 });
  });

  it("goes past any paging, within 50 fetches at a time", async () => {
    await world.signIn(ann);
    await world.origin.copyToken("ann", 130);
    const perRequest = [];
    watchCalls(world, (name, when) => {
      if (when === "before" && name === "revocation.lease") perRequest.push(0);
      if (when === "before" && name.startsWith("GoToSocial")) perRequest[perRequest.length - 1]++;
    });
    expect((await users("block", "ann")).out).toContain("131 apps");
    expect(world.origin.tokens()).toEqual([]);
    expect(perRequest.length).toBeGreaterThan(2);
    expect(Math.max(...perRequest)).toBeLessThanOrEqual(50);
  });

  it("does not spare an app that has the Worker's name", async () => {
    await world.addLocalUser("ann");
    await tokenByPassword("ann", await registerClient(world.url, APP, APP_NAME));
    await world.signIn(ann);
    await users("sign-out", "ann");
    expect(world.origin.tokens()).toEqual([]);
  });

  it("reaches an imported user who has never signed in here, and never another's account", async () => {
    for (const name of ["ann", "bea"]) {
      await world.addLocalUser(name);
      await tokenByPassword(name);
    }
    await importUsers(world, [
      { username: "ann", email: ann.email, admin: false },
      { username: "gone", email: bea.email, admin: false },
    ]);
    await users("block", "ann");
    expect((await users("block", "gone")).out).toContain("not this user's");
    expect(world.origin.tokens().map(({ username }) => username)).toEqual(["bea"]);
  });

  it("makes no account for someone whom GoToSocial does not know, and asks nothing for a provisional user", async () => {
    await importUsers(world, [{ username: "ann", email: ann.email, admin: false }]);
    await world.reserve(bea);
    expect((await users("block", "ann")).out).toContain("does not recognise");
    await users("block", "bea");
    expect([world.origin.users(), await world.sql("select username from endings")]).toEqual([
      [],
      [{ username: "ann" }],
    ]);
  });
});

describe("a revocation in the queue", () => {
  it.each(["block", "erase"])(
    "holds the %s with GoToSocial down, outlives a restore, and is finished by the job",
    async (verb) => {
      await world.signIn(ann);
      world.watch = originIsDown;
      const { out, error } = await users(verb, "ann", ...(verb === "erase" ? ["--yes"] : []));
      expect([error, out]).toEqual([
        undefined,
        expect.stringMatching(/Could not reach GoToSocial.*will be signed out/s),
      ]);
      world.watch = undefined;
      expect(await world.signIn(ann)).toMatchObject({ error: "not_allowed" });
      expect((await cli(world, "doctor")).out).toMatch(/warn +endings .*ann/);

      const file = scratch("backup.json");
      await cli(world, "export", file);
      await world.wipeD1();
      await cli(world, "import", file);
      await runs(world, 1);
      expect(appsIn(world)).toEqual({});
    },
  );

  it("leaves the queue if GoToSocial has disabled the account, and says that its tokens may come back", async () => {
    await world.signIn(ann);
    await world.origin.administer("disable", "ann");
    expect((await users("block", "ann")).out).toMatch(/suspended or disabled.*work again if the account is enabled/);
    expect(await world.sql("select * from endings")).toEqual([]);
    expect(await world.sql("select detail from events where kind = 'revocation_dropped'")).toEqual([
      { detail: expect.stringMatching(/^blocked.*work again/) },
    ]);
  });

  it("stays so while GoToSocial answers 429", async () => {
    await world.signIn(ann);
    const lift = world.at("GoToSocial /api/v1/tokens", { reply: { status: 429 } });
    expect((await users("block", "ann")).out).toContain("limiting requests");
    lift();
    await runs(world, 1, 5 * MINUTE);
    expect(appsIn(world)).toEqual({});
  });

  it("is not starved by 24 others that keep failing, and those end after 30 days", async () => {
    await world.signIn(ann);
    await world.sql(
      `with recursive n(i) as (select 1 union all select i + 1 from n where i < 24)
      insert into endings (username, external_id, cause, owed_at, due_at) select 'gone' || i, 'edge-' || i, 'erased', ?, i from n`,
      Date.now(),
    );
    world.watch = originIsDown;
    await users("block", "ann");
    world.watch = undefined;
    await runs(world, 5, 5 * MINUTE);
    expect(appsIn(world)).toEqual({});
    world.clockOffset += 30 * DAY;
    await runs(world, 4, 0);
    expect(await world.sql("select * from endings")).toEqual([]);
    expect(await world.sql("select 1 from events where kind = 'revocation_dropped'")).toHaveLength(24);
  });

  it("catches a token from a consent page that was open, after eleven minutes and later too", async () => {
    await world.signIn(ann);
    const [soon, late] = [world.browser(), world.browser()];
    const pages = [await world.arrive(ann, { browser: soon }), await world.arrive(ann, { browser: late })];
    await users("block", "ann");
    for (const [browser, pause] of [
      [soon, 11 * MINUTE],
      [late, 2 * DAY],
    ]) {
      await world.outcome(browser, pages.shift());
      expect(appsIn(world)).toEqual({ ann: 1 });
      await runs(world, 1, pause);
      expect(appsIn(world)).toEqual({});
    }
  });

  it("spares the tokens of a later sign-in, ends those from before, and is then over", async () => {
    await world.signIn(ann);
    world.watch = originIsDown;
    await users("sign-out", "ann");
    world.watch = undefined;
    await world.signIn(ann, { browser: world.browser() });
    await world.sql("update endings set due_at = 0, owed_at = owed_at - ?", HOUR);
    await world.cron();
    expect([appsIn(world), await world.sql("select * from endings")]).toEqual([{ ann: 1 }, []]);
  });

  it.each([["block"], ["erase", "--yes"]])("is over a week after users %s", async (verb, ...flags) => {
    await world.signIn(ann);
    await users(verb, "ann", ...flags);
    expect(JSON.stringify(await world.sql("select * from endings"))).not.toContain("example.org");
    await runs(world, 1, 7 * DAY);
    expect(await world.sql("select * from endings")).toEqual([]);
  });
});

describe("the pages", () => {
  it("tell an admin, once, of a user who has deleted their account in GoToSocial", async () => {
    await world.addLocalUser("ann");
    const token = await tokenByPassword("ann", await registerClient(world.url, APP, "Settings", "read write"));
    for (const claims of [ann, bea]) await world.signIn(claims);
    const admin = await world.signedIn(person("ada", { groups: ["admin"] }));
    const request = {
      method: "POST",
      headers: { Authorization: `Bearer ${token}` },
      body: new URLSearchParams({ password: PASSWORD }),
    };
    expect((await fetch(`${world.origin.url}/api/v1/accounts/delete`, request)).status).toBe(202);

    // GoToSocial deletes in the background.
    const deletions = () =>
      runs(world, 1, 7 * HOUR).then(() => world.sql("select 1 from events where kind = 'account_deleted'"));
    await expect.poll(deletions).toHaveLength(1);
    expect(await deletions()).toHaveLength(1);
    await world.signIn(person("ada", { groups: ["admin"] }), { browser: admin });
    const page = textOf(await world.visit(admin, "/auth/admin/leaving"));
    expect([page, page.match(/@\w+/g)]).toEqual([expect.stringContaining("deleted in GoToSocial"), ["@ann"]]);
  });

  it("let a person sign out everywhere", async () => {
    const [browser, other] = [await world.signedIn(ann), await world.signedIn(ann)];
    expect(textOf(await world.visit(browser, "/auth/account/sign_out_everywhere", {}))).toContain(
      "apps are signed out",
    );
    expect([appsIn(world), (await world.visit(other, "/auth/account")).status]).toEqual([{}, 401]);
  });

  it("show an admin a user's apps, say once that re-checks are off, and end them by Block or Sign out", async () => {
    const admin = await world.signedIn(person("ada", { groups: ["admin"] }));
    const read = async (path, form) => textOf(await world.visit(admin, `/auth/admin${path}`, form));
    for (const claims of [ann, bea]) await world.signIn(claims);
    expect(await read("/users/ann")).toMatch(/Apps The demo app Last used/);
    expect((await users("show", "ann")).out).toMatch(/Not checked.*\napp +The demo app \(used/s);
    const leaving = await read("/leaving");
    expect(leaving).toMatch(/Nobody needs your attention.*Re-checks are off for Mock ID/);
    expect(leaving).not.toContain("@ann");
    expect(await read("/users/ann/block", {})).toMatch(/1 app was signed out.*No app is signed in/);
    expect(await read("/users/bea/sign-out", {})).toContain("1 app was signed out");
    expect(appsIn(world)).toEqual({ ada: 1 });
  });
});
