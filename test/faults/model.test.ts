import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, it } from "vitest";
import { APP_NAME } from "../../src/gotosocial/private-session.ts";
import { appsIn, runs } from "../leaving/support.ts";
import { scratch, succeeding } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { watchCalls } from "../support/calls.ts";
import { person, useWorld } from "../support/world.ts";
import { Model } from "./model.ts";

const world = useWorld();
const ADMIN = "overseer";

// Few values, so that they meet often.
const email = fc.constantFrom("a@example.org", "A@Example.org", "b@example.org", "c@example.org", "d@example.org");
const name = fc.constantFrom("ann", "ann1");
const who = fc.record({
  provider: fc.constantFrom("first", "first", "second"),
  sub: fc.constantFrom("1", "2", "3"),
  email: fc.option(email, { nil: undefined, freq: 12 }),
  verified: fc.constantFrom(true, true, true, undefined, false),
  name,
  admin: fc.boolean(),
});
const cut = fc.record({
  call: fc.constantFrom(
    "sign-in.save",
    "hand-off.take",
    "GoToSocial /auth/callback",
    "GoToSocial /oauth/finalize",
    "GoToSocial /oauth/authorize",
    "GoToSocial /oauth/token",
    "GoToSocial /api/v1/accounts/verify_credentials",
    "GoToSocial /oauth/revoke",
  ),
  nth: fc.constantFrom(1, 1, 2, 3),
  when: fc.constantFrom("before", "after"),
});
const step = (kind, weight, fields) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });
const steps = fc.array(
  fc.oneof(
    step("signIn", 5, { who }),
    step("together", 2, { all: fc.array(who, { minLength: 2, maxLength: 3 }) }),
    step("fiveBrowsers", 1, { who }),
    step("cutAndRetry", 3, { who, cut }),
    step("import", 2, { name, email }),
    step("link", 2, { pick: fc.nat(), who }),
    step("unlink", 1, { pick: fc.nat() }),
    step("block", 1, { pick: fc.nat() }),
    step("backUp", 1, {}),
    step("restoreD1", 1, {}),
    step("restoreGoToSocial", 1, { pick: fc.nat() }),
  ),
  { minLength: 12, maxLength: 16 },
);

const orders = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item, index) => orders(items.toSpliced(index, 1)).map((rest) => [item, ...rest]));
const byName = (users) => users.toSorted((a, b) => (a.username < b.username ? -1 : 1));
const namesOf = (users) => users.map(({ username }) => username).sort();
const succeed = (...args) => succeeding(world, ...args);
const claimsOf = ({ sub, email, verified, name, admin }) => ({
  sub,
  email,
  email_verified: verified,
  preferred_username: name,
  groups: admin ? ["admin"] : [],
});

/** The real server remembers that it found nobody with an address, and does not see what its command line does. */
async function addLocalUser(username, email) {
  await world.addLocalUser(username, email);
  if (world.origin.isReal) await world.restartOrigin();
}

/** One run: the product and the model take each step, and must then agree. */
class Run {
  model = new Model();

  async start() {
    await world.reset();
    this.admin = await world.signedIn(person(ADMIN, { groups: ["admin"] }));
    this.providers = {
      first: world.provider,
      second: await world.addProvider("second", { ALLOW_SIGN_UP: true, LINK_BY_EMAIL: "once", ADMIN_GROUPS: "admin" }),
    };
    await this.backUp();
  }

  async real(each, browser = world.browser()) {
    const { username, error } = await world.signIn(claimsOf(each), {
      provider: this.providers[each.provider],
      browser,
    });
    seen.add(error ?? "signed in");
    return error ? { error } : { username };
  }

  async signIn({ who }) {
    expect(await this.real(who)).toEqual(this.model.signIn(who));
  }

  /** Sign-ins at once must end as they would have in some order. */
  async together({ all }) {
    const outcomes = await Promise.all(all.map((each) => this.real(each)));
    const users = await this.usersInD1();
    const explanation = orders([...all.keys()])
      .map((order) => ({ order, model: this.model.copy() }))
      .find(
        ({ order, model }) =>
          order.every((index) => isDeepStrictEqual(model.signIn(all[index]), outcomes[index])) &&
          isDeepStrictEqual(usersIn(model), users),
      );
    expect(explanation, JSON.stringify(outcomes)).toBeDefined();
    this.model = explanation.model;
  }

  async fiveBrowsers({ who }) {
    const browsers = [1, 2, 3, 4, 5];
    expect(await Promise.all(browsers.map(() => this.real(who)))).toEqual(browsers.map(() => this.model.signIn(who)));
  }

  async cutAndRetry({ who, cut }) {
    const browser = world.browser();
    // A sign-in may end before its cut. The outcomes that the test expects to have seen show that cuts do fire.
    watchCalls(world, (call, when, nth) =>
      isDeepStrictEqual({ call, when, nth }, { ...cut }) ? { fail: true } : undefined,
    );
    const { username } = await this.real(who, browser);
    world.watch = undefined;
    const expected = this.model.signIn(who);
    expect([undefined, expected.username]).toContain(username);
    expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
    expect(await this.real(who)).toEqual(expected);
  }

  /** Someone is made in GoToSocial itself, and everyone is imported. */
  async import({ name, email }) {
    if (!this.model.holds(email.toLowerCase())) {
      const { username } = this.model.add(this.model.firstFree(name), email.toLowerCase(), true);
      await addLocalUser(username, email);
    }
    await this.importAll();
  }

  async link({ pick, who }) {
    const user = this.pick(pick, ({ identities, blocked }) => identities.length > 0 && !blocked);
    if (!user) return;
    const [provider, sub] = user.identities[0].split("/");
    const browser = world.browser();
    expect(await this.real({ provider, sub }, browser)).toEqual({ username: user.username });
    const at = this.providers[who.provider];
    const { url } = await world.visit(browser, "/auth/account/link", { provider: at.id ?? "default" });
    const page = await world.visit(browser, at.approve(url, { claims: claimsOf(who) }));
    expect(page.headers.get("X-Error-Code") ?? undefined).toBe(this.model.link(user.username, who));
  }

  async unlink({ pick }) {
    const user = this.pick(pick, ({ identities }) => identities.length > 0);
    if (!user) return;
    const [provider, subject] = user.identities[0].split("/");
    await world.visit(this.admin, `/auth/admin/users/${user.username}/unlink`, {
      issuer: this.providers[provider].issuer,
      subject,
    });
    this.model.unlink(user, user.identities[0]);
  }

  async block({ pick }) {
    const user = this.pick(pick, () => true);
    if (!user) return;
    user.blocked = !user.blocked;
    await world.visit(this.admin, `/auth/admin/users/${user.username}/${user.blocked ? "block" : "unblock"}`, {});
  }

  /** Of both sides. Each restore ends with one too, so only one side is ever behind. */
  async backUp() {
    await this.revokeLeftTokens();
    const file = scratch("backup.json");
    await succeed("export", file);
    this.backup = { file, model: this.model.copy(), restoreGoToSocial: world.origin.backUp() };
  }

  /** D1 forgets what has happened since, and those who came later are imported. */
  async restoreD1() {
    const [restored, later] = [this.backup.model, this.usersSinceBackup()];
    // Such an address is a conflict for the operator, and the model has no accounts that D1 does not know.
    if (later.some(({ originEmail }) => restored.holds(originEmail))) return;
    await this.revokeLeftTokens();
    await world.wipeD1();
    await succeed("import", this.backup.file);
    this.model = restored;
    expect(await this.reconcile("not_imported")).toEqual(namesOf(later));
    await this.importAll();
    for (const { username, originEmail, admin } of later) this.model.add(username, originEmail, true, admin);
    if (later.length > 0) seen.add("imported after a restore");
    await this.backUp();
  }

  /** GoToSocial forgets the accounts that were made since. Each comes back, or its name goes to someone else. */
  async restoreGoToSocial({ pick }) {
    const gone = this.usersSinceBackup();
    await this.backup.restoreGoToSocial();
    expect(await this.reconcile("missing")).toEqual(namesOf(gone));
    for (const [at, user] of gone.entries()) {
      const canSignIn = user.identities.length === 1 && !user.blocked;
      const fate = ["madeByAdmin", "madeBySignIn", "givenAway"][canSignIn ? (pick + at) % 3 : 0];
      const [provider, sub] = user.identities[0]?.split("/") ?? [];
      user.admin = false;
      await this[fate](user, { provider, sub, name: "ann" });
      seen.add(fate);
    }
    await this.backUp();
  }

  async madeByAdmin({ username, originEmail }) {
    await addLocalUser(username, originEmail);
    await this.settle(username, "--same-person");
  }

  madeBySignIn(_user, who) {
    return this.signIn({ who });
  }

  async givenAway(user, who) {
    const [{ username }, email] = [user, `stranger${this.model.users.length}@example.net`];
    await addLocalUser(username, email);
    expect(await this.real(who)).toEqual({ error: "account_mismatch" });
    await this.settle(username, "--other-person");
    this.model.startAfresh(user, who.name);
    this.model.add(username, email, true);
    await this.signIn({ who });
  }

  async settle(username, answer) {
    expect(await importUsers(world, world.origin.users())).toMatchObject({ conflicts: [username] });
    await succeed("settle", username, answer);
    await this.importAll();
  }

  async importAll() {
    expect(await importUsers(world, world.origin.users())).toMatchObject({ conflicts: [] });
  }

  /** Gives the usernames that it lists under that code. Nobody who is blocked may have an app afterwards. */
  async reconcile(code) {
    const { differences } = (await succeed("reconcile", "--json")).json;
    expect(namesOf(this.model.users.filter(({ username, blocked }) => blocked && appsIn(world)[username]))).toEqual([]);
    return namesOf(differences.filter((each) => each.code === code));
  }

  usersSinceBackup() {
    return this.model.users.filter(({ username }) => !namesOf(this.backup.model.users).includes(username));
  }

  /** The job revokes the Worker's own tokens, of private sessions that were cut off. That takes hours. */
  async revokeLeftTokens() {
    const cutOff = (await world.sql("select id from visits")).length;
    await runs(world, 2 * cutOff);
    if (cutOff > 0) this.admin = await world.signedIn(person(ADMIN, { groups: ["admin"] }));
  }

  pick(number, isFit) {
    const fit = this.model.users.filter(isFit);
    return fit[number % fit.length];
  }

  async usersInD1() {
    const rows = await world.sql(
      `select username, email, email_proven, origin_email_folded, blocked_at, reported_role,
         (select group_concat(iif(issuer = ?, 'first/', 'second/') || subject) from identities where user_id = id) as identities
       from users left join accounts on user_id = id where username is not ? order by username`,
      world.provider.issuer,
      ADMIN,
    );
    return rows.map((row) => ({
      username: row.username,
      email: row.email,
      proven: row.email_proven === 1,
      originEmail: row.origin_email_folded,
      admin: row.reported_role === "admin",
      blocked: row.blocked_at !== null,
      identities: row.identities?.split(",").sort() ?? [],
    }));
  }

  async expectAgreement() {
    expect(await this.usersInD1()).toEqual(usersIn(this.model));
    const atOrigin = world.origin.users().filter(({ username }) => username !== ADMIN);
    expect(byName(atOrigin).map(({ username, email, admin }) => [username, email.toLowerCase(), admin])).toEqual(
      usersIn(this.model).map(({ username, originEmail, admin }) => [username, originEmail, admin]),
    );
  }
}

const usersIn = (model) => byName(model.users).map((user) => ({ ...user, identities: user.identities.toSorted() }));
const seen = new Set();

// MODEL_RUNS and MODEL_SEED make it a longer search.
it("agrees with a plain model over random sign-ins, imports, links, blocks, cuts and restores, some at once", {
  timeout: 1_800_000,
}, async () => {
  const property = fc.asyncProperty(steps, async (all) => {
    const run = new Run();
    await run.start();
    for (const each of all) {
      await run[each.kind](each);
      await run.expectAgreement();
    }
    await run.revokeLeftTokens();
    expect(world.origin.tokens().filter(({ app }) => app === APP_NAME)).toEqual([]);
  });
  await fc.assert(property, {
    seed: Number(process.env.MODEL_SEED ?? 4),
    numRuns: Number(process.env.MODEL_RUNS ?? 8),
    endOnFailure: true,
  });
  expect([...seen]).toEqual(
    expect.arrayContaining(["signed in", "email_in_use", "email_unverified", "not_allowed", "origin_unavailable"]),
  );
  expect([...seen]).toEqual(
    expect.arrayContaining(["imported after a restore", "madeByAdmin", "madeBySignIn", "givenAway"]),
  );
});
