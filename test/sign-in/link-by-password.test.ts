import { beforeEach, describe, expect, it, vi } from "vitest";
import { LIMITS } from "../../src/contract/limits.ts";
import { LEASE } from "../../src/flows/sign-in-step.ts";
import { APP_NAME } from "../../src/gotosocial/private-session.ts";
import { HOUR, MINUTE } from "../../src/lib/time.ts";
import { cli, dump, row } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { watchCalls } from "../support/calls.ts";
import { failureOn, fieldsOn, textOf } from "../support/pages.ts";
import { PASSWORD, person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const OLD = { username: "Old@home.example.org", password: PASSWORD };
const WRONG = { ...OLD, password: "wrong" };
const imported = row("old", { email: OLD.username });
const identities = () => world.sql("select subject, username from identities join accounts using (user_id) order by 1");
const externalId = () => world.origin.users().find(({ username }) => username === "old").external_id;

beforeEach(async () => {
  world.configure({ OIDC_LINK_BY_PASSWORD: true });
  await world.addLocalUser("old", OLD.username);
});

/** A tab that has stopped on the question. */
async function asked(claims, { browser = world.browser(), ...options } = {}) {
  const page = await world.arrive(claims, { browser, ...options });
  expect(page.url).toBe(`${world.url}/auth/existing`);
  const hidden = [...page.text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) => match.slice(1));
  // Without `confirm`, a right password links at once, as it does for a script.
  const { none, confirm, ...shared } = Object.fromEntries(hidden);
  const send = (fields) => world.visit(browser, "/auth/existing", { ...shared, ...fields });
  return { browser, page, send, finish: async (fields) => world.outcome(browser, await send(fields)) };
}

const link = async (claims, login = OLD) => (await asked(claims)).finish(login);
const NEW = { none: "true" };

describe("the question", () => {
  it("creates and reserves nothing, and leads a new person on to an account", async () => {
    const tab = await asked(ann);
    expect(textOf(tab.page)).toContain(ann.email);
    expect(tab.page.text).not.toContain("<script");
    expect(await dump(world)).toMatchObject({ users: [], accounts: [], events: [{ kind: "account_asked" }] });
    expect(await tab.finish(NEW)).toMatchObject({ username: "ann" });
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });

  it("names the account that No would create, and the provider", async () => {
    await importUsers(world, [row("ann", { email: "first@example.org" })]);
    const tab = await asked(ann);
    expect(textOf(tab.page)).toMatch(/No, I am new here “No” creates the new account @ann1@.*not those for Mock ID/);
    expect(await tab.finish(NEW)).toMatchObject({ username: "ann1" });
  });

  it("is not put to someone who is linked by address", async () => {
    await importUsers(world, [imported]);
    expect(await world.signIn({ ...ann, email: OLD.username })).toMatchObject({ username: "old" });
  });

  it.each([
    ["email_in_use", { OIDC_LINK_BY_EMAIL: false }, { email: OLD.username }],
    ["email_unverified", {}, { email_verified: false }],
    ["email_missing", {}, { email: undefined }],
    ["not_allowed", { OIDC_ALLOW_SIGN_UP: false }, {}],
    ["username_invalid", { USERNAME_MODE: "strict" }, { preferred_username: "añn" }],
  ])("comes before %s, which then holds for someone with no account", async (error, settings, claims) => {
    world.configure(settings);
    await importUsers(world, [imported]);
    const tab = await asked({ ...ann, ...claims });
    expect(await tab.finish(NEW)).toMatchObject({ error });
    expect(await tab.finish(OLD)).toMatchObject({ username: "old" });
  });

  it.each([
    ["not_allowed", { OIDC_ALLOWED_GROUPS: "members" }, {}],
    ["not_allowed", { OIDC_ALLOWED_EMAIL_DOMAINS: "example.net" }, {}],
    ["email_unverified", { OIDC_ALLOWED_EMAIL_DOMAINS: "example.org" }, { email_verified: false }],
    ["email_missing", { OIDC_ALLOWED_EMAIL_DOMAINS: "example.org" }, { email: undefined }],
  ])("is no way round an allow-list: %s with %j", async (error, settings, claims) => {
    world.configure(settings);
    expect(await world.signIn({ ...ann, ...claims })).toMatchObject({ error });
  });

  it("leads on to the username form, which it opens in no other mode", async () => {
    const tab = await asked(ann);
    const choose = () => world.visit(tab.browser, "/auth/username", { username: "chosen" });
    expect(failureOn(await choose()).error).toBe("sign_in_expired");
    world.configure({ USERNAME_MODE: "ask" });
    expect(textOf(await tab.send(NEW))).toContain("Choose your username");
    expect(await world.outcome(tab.browser, await choose())).toMatchObject({ username: "chosen" });
  });

  it("takes no password once the setting is off, from another site, or after 30 minutes", async () => {
    const tab = await asked(ann);
    const foreign = await tab.browser.send(`${world.url}/auth/existing`, OLD, { Origin: "https://other.example.org" });
    expect(failureOn(foreign).error).toBe("cross_site_request");
    world.configure({ OIDC_LINK_BY_PASSWORD: false });
    expect(await tab.finish(OLD)).toMatchObject({ error: "sign_in_expired" });
    world.configure({ OIDC_LINK_BY_PASSWORD: true });
    world.clockOffset = 31 * MINUTE;
    expect(await tab.finish(OLD)).toMatchObject({ error: "sign_in_expired" });
  });
});

describe("the page's own form", () => {
  const YES = "Yes, link this account";
  const givePassword = (tab) => tab.send({ ...fieldsOn(tab.page, "Link my account"), ...OLD });

  it("names the account, and links it only after a yes", async () => {
    const tab = await asked(ann);
    const question = await givePassword(tab);
    expect(textOf(question)).toMatch(/^Is @old your own account\?.*Mock ID will sign you in to @old@/);
    expect(question.text).not.toContain(PASSWORD);
    expect([await identities(), externalId(), world.origin.tokens()]).toEqual([[], null, []]);
    expect(await tab.finish(fieldsOn(question, YES))).toMatchObject({ username: "old" });
    expect(await world.signIn(ann)).toMatchObject({ username: "old" });
  });

  it("takes a yes only from the identity that gave the password, within five minutes", async () => {
    const [tab, other] = [await asked(ann), await asked(person("bea"))];
    const { proof } = fieldsOn(await givePassword(tab), YES);
    expect(await other.finish({ proof })).toMatchObject({ error: "sign_in_expired" });
    expect(await tab.finish({ proof: "made up" })).toMatchObject({ error: "sign_in_expired" });
    world.clockOffset = 6 * MINUTE;
    expect(await tab.finish({ proof })).toMatchObject({ error: "sign_in_expired" });
    expect(await identities()).toEqual([]);
  });

  it("refuses before it asks, and again if the account is linked meanwhile", async () => {
    const tab = await asked(ann);
    const yes = fieldsOn(await givePassword(tab), YES);
    await link(person("bea"));
    for (const page of [await tab.send(yes), await givePassword(tab)]) {
      expect(textOf(page)).toContain("already linked to a sign-in");
    }
  });

  it.skipIf(process.env.GOTOSOCIAL_BIN)("takes six digits with a space in them, and asks for them once", async () => {
    await world.origin.update("old", { recoveryCodes: new Set(["123456"]) });
    const tab = await asked(ann);
    const question = await tab.send({ ...fieldsOn(tab.page, "Link my account"), ...OLD, code: "123 456" });
    expect(await tab.finish(fieldsOn(question, YES))).toMatchObject({ username: "old" });
  });
});

describe("a right password", () => {
  it.each([
    ["never imported", []],
    ["imported", [imported]],
    ["imported under an older address", [row("old")]],
  ])("links an account that was %s, once and for all, and is not kept", async (_name, rows) => {
    world.configure({ OIDC_ALLOW_SIGN_UP: false, OIDC_LINK_BY_EMAIL: false });
    if (rows.length > 0) await importUsers(world, rows);
    const tab = await asked(ann);
    const calls = [];
    world.watch = (call) => void calls.push(call);
    expect(await tab.finish({ ...OLD, username: ` ${OLD.username} ` })).toMatchObject({ username: "old" });
    world.watch = undefined;
    expect(await world.signIn(ann)).toMatchObject({ username: "old" });

    const data = await dump(world);
    expect(data.users).toMatchObject([{ email: ann.email, origin_email: OLD.username, subject: externalId() }]);
    expect(data.events).toContainEqual(expect.objectContaining({ kind: "linked", detail: "by password" }));
    expect(JSON.stringify([data, world.logs, tab.browser.cookies, calls])).not.toContain(PASSWORD);
    expect(world.origin.tokens().filter(({ app }) => app === APP_NAME)).toEqual([]);
    expect(world.origin.users()).toHaveLength(1);
  });

  it("needs the second factor too, and asks for no token before it", async () => {
    await world.origin.enableSecondFactor("old");
    const tab = await asked(ann);
    const calls = [];
    watchCalls(world, (name) => void calls.push(name));
    for (const code of ["", "000000"]) expect((await tab.send({ ...OLD, code })).status).toBe(401);
    expect(calls).toContain("GoToSocial /auth/2fa");
    expect(calls).not.toContain("GoToSocial /oauth/token");
    const cookies = tab.browser.cookiesFor(new URL(world.url));
    expect(cookies).not.toMatch(/(^|; )gotosocial-/);
    expect(await tab.finish({ ...OLD, code: PASSWORD })).toMatchObject({ username: "old" });
  });

  it("works with no app waiting, and after GoToSocial has forgotten the Worker's app", async () => {
    await (await asked(person("first"))).finish(NEW);
    await world.origin.forgetApp(APP_NAME);
    const tab = await asked(ann, { from: "/auth/sign_in" });
    expect(textOf(await tab.send(OLD))).toContain("@old");
  });

  it("takes the name and the address from someone who had only reserved them", async () => {
    world.configure({ OIDC_LINK_BY_PASSWORD: false });
    await world.reserve(person("old", { email: "other@example.org" }));
    await world.reserve(person("eve", { email: OLD.username }));
    world.configure({ OIDC_LINK_BY_PASSWORD: true });
    expect(await link(ann)).toMatchObject({ username: "old" });
    expect(await identities()).toEqual([{ subject: ann.sub, username: "old" }]);
  });

  it("never opens an account that has an identity", async () => {
    await link(ann);
    const page = await (await asked(person("eve"))).send(OLD);
    expect([page.status, textOf(page)]).toEqual([409, expect.stringContaining("already linked to a sign-in")]);
    expect(await identities()).toEqual([{ subject: ann.sub, username: "old" }]);
  });

  it("never opens one of PASSWORD_ACCOUNTS", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "old" });
    expect(textOf(await (await asked(ann)).send(OLD))).toContain("keeps its password");
    expect([await identities(), externalId()]).toEqual([[], null]);
  });

  it("never serves an unlinked identity, even from a form that was open", async () => {
    const tab = await asked(ann);
    await link(ann);
    expect((await cli(world, "users", "unlink", "old", world.provider.issuer, ann.sub)).error).toBeUndefined();
    expect(await tab.finish(OLD)).toMatchObject({ cause: expect.stringContaining("was unlinked") });
    world.configure({ OIDC_ALLOW_SIGN_UP: false });
    expect(await world.signIn(ann)).toHaveProperty("error");
    expect(await identities()).toEqual([]);
  });

  it.each([["block"], ["erase", "--yes"]])("does not undo `users %s`", async (command, ...flags) => {
    await importUsers(world, [row("old")]);
    await cli(world, "users", command, "old", ...flags);
    const { length } = await world.sql("select id from users");
    expect(await link(ann)).toMatchObject({ error: "not_allowed" });
    expect(await identities()).toEqual([]);
    expect(await world.sql("select id from users")).toHaveLength(length);
  });

  it("does not let an erased person into another account", async () => {
    await (await asked(ann)).finish(NEW);
    await cli(world, "users", "erase", "ann", "--yes");
    for (const sub of [ann.sub, "another"]) {
      expect(await world.signIn({ ...ann, sub })).toMatchObject({ error: "not_allowed" });
    }
  });

  it("links nothing if the user is blocked while GoToSocial is being asked", async () => {
    await importUsers(world, [imported]);
    const tab = await asked(ann);
    watchCalls(world, async (name, when) => {
      if (name === "GoToSocial /auth/callback" && when === "after") await world.sql("update users set blocked_at = 1");
    });
    expect(await tab.finish(OLD)).toMatchObject({ error: "not_allowed" });
    expect(await identities()).toEqual([]);
  });

  it("links nothing if the hand-off opens another account, or none", async () => {
    await world.addLocalUser("other");
    await importUsers(world, [imported]);
    await world.origin.update("other", { externalId: (await world.sql("select subject from users"))[0].subject });
    expect(await link(ann)).toMatchObject({ error: "account_mismatch" });
    await world.restartOrigin({ linkExisting: false });
    expect(await link(ann)).toMatchObject({ cause: expect.stringContaining("oidc-link-existing") });
    expect([await identities(), world.origin.users().length]).toEqual([[], 2]);
  });

  it("does not open an account that GoToSocial has disabled", async () => {
    await world.origin.administer("disable", "old");
    expect(await link(ann)).toMatchObject({ error: "not_allowed" });
    expect([await identities(), externalId()]).toEqual([[], null]);
  });
});

describe("wrong guesses", () => {
  it("all get one answer", async () => {
    await world.addLocalUser("guarded");
    await world.origin.enableSecondFactor("guarded");
    const tab = await asked(ann);
    const answers = new Set();
    for (const login of [WRONG, { ...OLD, username: "no@example.org" }, { ...OLD, username: "guarded@example.org" }]) {
      const { status, text } = await tab.send(login);
      answers.add(status + text.replace(login.username, ""));
    }
    expect([...answers]).toEqual([expect.stringMatching(/^401/)]);
    expect(await world.sql("select id from users")).toEqual([]);
  });

  it("stop at five an hour for an identity, even all at once or after a new sign-in", async () => {
    const tab = await asked(ann);
    const guesses = Array.from({ length: 8 }, (_, n) => tab.send({ ...WRONG, username: `${n}@example.org` }));
    const statuses = (await Promise.all(guesses)).map(({ status }) => status);
    expect(statuses.sort()).toEqual([401, 401, 401, 401, 401, 429, 429, 429]);
    expect((await (await asked(ann)).send(OLD)).status).toBe(429);
    world.clockOffset = HOUR;
    expect((await (await asked(ann)).send(WRONG)).status).toBe(401);
    world.clockOffset = 2.5 * HOUR;
    await world.cron();
    expect(await world.sql("select * from verdicts")).toEqual([]);
  });

  it("stop at ten an hour for an account, however its address is spelled", async () => {
    for (const [name, username] of [
      ["eve", OLD.username],
      ["mal", OLD.username.toUpperCase()],
    ]) {
      const tab = await asked(person(name));
      for (let tries = 0; tries < 5; tries++) expect((await tab.send({ ...WRONG, username })).status).toBe(401);
    }
    const tab = await asked(ann);
    expect((await tab.send(OLD)).status).toBe(429);
    expect(await tab.finish(NEW)).toMatchObject({ username: "ann" });
  });

  it("cannot spend D1's writes", async () => {
    const tab = await asked(ann);
    for (let tries = 0; tries <= LIMITS.answersAnHour; tries++) await tab.send(WRONG);
    let written = 0;
    world.watch = ({ meta = [] }) => {
      for (const each of meta) written += each.rows_written;
    };
    expect((await tab.send(WRONG)).status).toBe(429);
    expect((await tab.send(NEW)).status).toBe(429);
    expect(written).toBe(0);
  });
});

describe("two tabs", () => {
  const isAtProvider = ({ url }) => url.startsWith(world.provider.issuer);

  it("never link one person's account to the other person", async () => {
    const first = await asked(ann);
    const second = await asked(person("bob"), { browser: first.browser });
    for (const answer of [OLD, NEW]) expect(await first.finish(answer)).toMatchObject({ error: "sign_in_expired" });
    expect(await second.finish(NEW)).toMatchObject({ username: "bob" });
  });

  it.each([
    ["old", OLD],
    ["ann", NEW],
  ])("give a form that was left open no way into @%s", async (username, answer) => {
    const left = [await asked(ann), await asked(ann)];
    expect(await link(ann, answer)).toMatchObject({ username });
    expect([await left[0].send(OLD), await left[1].send(NEW)].map(isAtProvider)).toEqual([true, true]);
    expect(await identities()).toEqual([{ subject: ann.sub, username }]);
  });

  it("take a double click, and the form sent again, in their stride", async () => {
    const tab = await asked(ann, { from: "/auth/sign_in" });
    // The first click is held in its private session until the second has found that it must wait for the lease.
    let reads = 0;
    world.at("sign-in.read", () => void reads++, { when: "after" });
    const hold = async () => {
      const before = reads;
      await vi.waitUntil(() => reads >= before + 4, 15_000);
    };
    world.at("GoToSocial /auth/callback", hold, { times: 1 });
    const pages = [...(await Promise.all([tab.send(OLD), tab.send(OLD)])), await tab.send(OLD)];
    for (const page of pages) expect(isAtProvider(page) || textOf(page).includes("@old")).toBe(true);
    expect(await identities()).toEqual([{ subject: ann.sub, username: "old" }]);
  });

  it("give the account to one of two people who send its password at once", async () => {
    const tabs = [await asked(ann), await asked(person("bob"))];
    const pages = await Promise.all(tabs.map((tab) => tab.send(OLD)));
    expect(pages.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect(await identities()).toHaveLength(1);
  });
});

it.each(["before", "after"])(
  "is finished by the next sign-in when the Worker dies %s any call",
  async (moment) => {
    async function linkDying(n, decide) {
      await world.wipeD1();
      const claims = person(`p${n}`);
      const tab = await asked(claims);
      watchCalls(world, decide);
      const outcome = await tab.finish(OLD);
      world.watch = undefined;
      return { claims, outcome };
    }
    const calls = [];
    await linkDying(0, (name, when, nth) => void (when === "before" && calls.push({ name, nth })));
    expect(calls.length).toBeGreaterThan(20);
    for (const [index, cut] of calls.entries()) {
      let isDead = false;
      const { claims, outcome } = await linkDying(index + 1, (name, when, nth) => {
        isDead ||= name === cut.name && nth === cut.nth && when === moment;
        return { fail: isDead };
      });
      expect(outcome.error, cut.name).toMatch(/_unavailable$/);
      await world.sql("update users set turn_ends_at = turn_ends_at - ?", LEASE.creating);
      const next = (await identities()).length > 0 ? world.signIn(claims) : link(claims);
      expect(await next, cut.name).toMatchObject({ username: "old" });
      expect(await identities(), cut.name).toEqual([{ subject: claims.sub, username: "old" }]);
    }
    expect(world.origin.users()).toHaveLength(1);
  },
  120_000,
);
