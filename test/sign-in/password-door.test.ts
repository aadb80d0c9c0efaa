import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { appsIn, runs } from "../leaving/support.ts";
import { cli, dump, row } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { PASSWORD, person, useWorld } from "../support/world.ts";

const world = useWorld();
const loginOf = (name) => ({ username: `${name}@example.org`, password: PASSWORD });
const atOrigin = (browser) => world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)));

async function atForm() {
  const browser = world.browser();
  expect((await world.visit(browser, world.client.authorizeUrl())).text).toContain('name="password"');
  return browser;
}

async function signIn(login) {
  const browser = await atForm();
  return world.outcome(browser, await world.visit(browser, "/auth/sign_in", login));
}

afterEach(() => {
  if (!world.origin.isReal) Object.assign(world.origin.variant, { isBefore0222: false, template: undefined });
});

// A real server is whichever version it is.
const VERSIONS = process.env.GOTOSOCIAL_BIN ? ["as it is"] : ["before 0.22.2", "from 0.22.2"];

/** All that someone who tries a password can see of the answer, and of what it cost at GoToSocial. */
async function tryPassword(browser, login) {
  let calls = 0;
  world.watch = ({ what, when }) => void (when === "before" && /\/(o?auth|api\/v1)\//.test(what) && calls++);
  const { status, text } = await world.visit(browser, "/auth/sign_in", login);
  world.watch = undefined;
  return { status, text, calls };
}

describe.each(VERSIONS)("with GoToSocial %s", (version) => {
  beforeEach(async () => {
    if (!world.origin.isReal) world.origin.variant.isBefore0222 = version === "before 0.22.2";
    world.configure({ PASSWORD_ACCOUNTS: " @Bot@social.example.org, other" });
    for (const name of ["bot", "member"]) await world.addLocalUser(name);
  });

  it("signs a password account in, and leaves no token but its app's", async () => {
    const before = await dump(world);
    expect(await signIn(loginOf("bot"))).toMatchObject({ username: "bot" });
    expect(await dump(world)).toEqual(before);
    expect(world.origin.tokens()).toEqual([{ username: "bot", app: "The demo app" }]);
  });

  it("takes a recovery code, which is good only once", async () => {
    await world.origin.enableSecondFactor("bot");
    for (const outcome of ["Hi <b>bot</b>", "code is wrong"]) {
      const browser = await atForm();
      await world.visit(browser, "/auth/sign_in", loginOf("bot"));
      expect((await world.visit(browser, "/auth/2fa", { code: PASSWORD })).text).toContain(outcome);
    }
  });

  it.each([
    ["a member", () => undefined],
    ["a member with a second factor", () => world.origin.enableSecondFactor("member")],
    ["a disabled member", () => world.origin.administer("disable", "member")],
  ])("answers the right password of %s as it does a wrong one", async (_name, prepare) => {
    await prepare();
    const browser = await atForm();
    // The first try registers the Worker's app.
    await tryPassword(browser, loginOf("nobody"));
    const wrong = await tryPassword(browser, { ...loginOf("member"), password: "wrong" });
    expect(wrong.status).toBe(401);
    expect(await tryPassword(browser, loginOf("member"))).toEqual(wrong);
    expect(await atOrigin(browser)).toBeUndefined();
    expect(world.origin.tokens()).toEqual([]);
  });
});

describe("PASSWORD_ACCOUNTS", () => {
  it.each([
    ["GoToSocial /oauth/token", { reply: { status: 429 } }],
    ["GoToSocial /api/v1/accounts/verify_credentials", { fail: true }],
  ])("does not give a right password away by a failure at %s", async (step, fault) => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    await world.addLocalUser("member");
    world.at(step, fault);
    expect((await world.visit(await atForm(), "/auth/sign_in", loginOf("member"))).status).toBe(401);
  });

  it("has doctor say why a bot's right password is refused", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    await world.addLocalUser("bot");
    await world.origin.enableSecondFactor("bot");
    world.at("GoToSocial /auth/2fa", { reply: { status: 200, body: "Another template" } });
    expect((await world.visit(await atForm(), "/auth/sign_in", loginOf("bot"))).status).toBe(401);
    const { json } = await cli(world, "doctor", "--json");
    const finding = json.find(({ check }) => check === "passwords");
    expect([finding.result, JSON.stringify(finding)]).toEqual(["warn", expect.stringContaining("2fa.tmpl")]);
  });

  it("signs in after GoToSocial has forgotten the Worker's app", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    await world.addLocalUser("bot");
    await signIn(loginOf("bot"));
    await world.origin.forgetApp("gts-edge-auth");
    expect(await signIn(loginOf("bot"))).toMatchObject({ username: "bot" });
  });

  it("goes by GoToSocial's word on whose address it is, not by D1's", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    await world.addLocalUser("bot", "new@example.org");
    await world.addLocalUser("member", "bot@example.org");
    await importUsers(world, [row("bot"), row("member")]);
    expect((await world.visit(await atForm(), "/auth/sign_in", loginOf("bot"))).status).toBe(401);
    expect(await signIn(loginOf("new"))).toMatchObject({ username: "bot" });
  });

  it("sends GoToSocial only the fields that it checked", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    for (const name of ["bot", "member"]) await world.addLocalUser(name);
    const browser = await atForm();
    const posts = [];
    world.watch = ({ what, when }) => void (when === "before" && /^POST .*sign_in/.test(what) && posts.push(what));
    const post = (body, type) =>
      fetch(`${world.url}/auth/sign_in?${new URLSearchParams(loginOf("member"))}`, {
        method: "POST",
        body,
        headers: { Cookie: browser.cookiesFor(new URL(world.url)), "Content-Type": type },
        redirect: "manual",
      });
    const json = JSON.stringify({ Email: "member@example.org", Password: PASSWORD });
    expect((await post(json, "application/json")).status).toBe(401);
    const twice = `${new URLSearchParams(loginOf("bot"))}&${new URLSearchParams(loginOf("member"))}`;
    expect((await post(twice, "application/x-www-form-urlencoded")).status).toBe(302);
    // Two private sessions, and the browser's for the bot alone.
    expect(posts).toEqual([1, 2, 3].map(() => `POST ${world.origin.url}/auth/sign_in`));
    expect(await atOrigin(browser)).toBe("bot");
  });

  it.each([true, false])("never links one by its address (imported: %s)", async (imported) => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    await world.addLocalUser("bot");
    if (imported) await importUsers(world, [row("bot")]);
    for (const claims of [person("eve", { email: "bot@example.org" }), person("bot")]) {
      expect(await world.signIn(claims)).toMatchObject({
        error: "email_in_use",
        cause: expect.stringContaining("PASSWORD_ACCOUNTS"),
      });
    }
    expect(await world.sql("select * from identities")).toEqual([]);
    expect(await signIn(loginOf("bot"))).toMatchObject({ username: "bot" });
  });

  it("keeps its names from new people", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "bot" });
    expect(await world.signIn(person("bot"))).toMatchObject({ username: "bot1" });
  });

  it("refuses an address in place of a username", async () => {
    world.configure({ PASSWORD_ACCOUNTS: "admin@bots.example.org" });
    expect(failureOn(await world.visit(world.browser(), "/auth/sign_in", loginOf("admin"))).cause).toContain(
      "PASSWORD_ACCOUNTS must be usernames",
    );
  });
});

describe.each([{ PASSWORD_SIGN_IN: true }, { PASSWORD_ACCOUNTS: "bot" }])("with %j", (settings) => {
  async function importBot() {
    world.configure(settings);
    await world.addLocalUser("bot");
    await importUsers(world, [row("bot", { email: "stale@example.org" })]);
  }

  it.each([["block"], ["erase", "--yes"]])("refuses a user after `users %s`", async (command, ...flags) => {
    await importBot();
    expect((await cli(world, "users", command, "bot", ...flags)).error).toBeUndefined();
    const browser = await atForm();
    expect(failureOn(await world.visit(browser, "/auth/sign_in", loginOf("bot"))).error).toBe("not_allowed");
    expect(await atOrigin(browser)).toBeUndefined();
  });

  it("logs a blocked account's refusal under its request id, and only ten an hour", async () => {
    await importBot();
    await cli(world, "users", "block", "bot");
    const browser = await atForm();
    const requestIds = [];
    for (let tries = 0; tries < 12; tries++) {
      const page = await world.visit(browser, "/auth/sign_in", loginOf("bot"));
      requestIds.push(/id="request">([^<]+)/.exec(page.text)[1]);
    }
    const [{ id }] = await world.sql("select id from users");
    expect(await world.sql("select user_id, request_id from events where failure is not null order by id")).toEqual(
      requestIds.slice(0, 10).map((request_id) => ({ user_id: id, request_id })),
    );
  });

  it("refuses a user who is blocked between the password and the code", async () => {
    await importBot();
    await world.origin.enableSecondFactor("bot");
    const browser = await atForm();
    await world.visit(browser, "/auth/sign_in", loginOf("bot"));
    await cli(world, "users", "block", "bot");
    expect(failureOn(await world.visit(browser, "/auth/2fa", { code: PASSWORD })).error).toBe("not_allowed");
  });
});

it("spares the token of a password that is admitted, and no other, from the sweeps after a sign-out", async () => {
  world.configure({ PASSWORD_ACCOUNTS: "bot" });
  await world.addLocalUser("bot");
  await importUsers(world, [row("bot")]);
  await signIn(loginOf("bot"));
  await cli(world, "users", "block", "bot");
  expect(await signIn(loginOf("bot"))).toMatchObject({ error: "not_allowed" });
  expect(await world.sql("select spare_from from endings")).toEqual([{ spare_from: null }]);
  await cli(world, "users", "unblock", "bot");
  await signIn(loginOf("bot"));
  expect(await world.sql("select spare_from from endings")).toEqual([{ spare_from: expect.any(Number) }]);
  await runs(world, 2);
  expect(appsIn(world)).toEqual({ bot: 1 });
});

it("signs nobody in while whose password it is, or whether they are blocked, cannot be told", async () => {
  world.configure({ PASSWORD_SIGN_IN: true });
  await world.addLocalUser("bot");
  const browser = await atForm();
  for (const [cut, order, error] of [
    ["GoToSocial /auth/sign_in", { fail: true }, "origin_unavailable"],
    ["GoToSocial /oauth/token", { reply: { status: 500 } }, "origin_unavailable"],
    ["password.read-app", { fail: true }, "storage_unavailable"],
    ["consent.read", { fail: true }, "storage_unavailable"],
  ]) {
    const lift = world.at(cut, order);
    expect(failureOn(await world.visit(browser, "/auth/sign_in", loginOf("bot"))).error).toBe(error);
    lift();
  }
  const page = await world.visit(browser, "/auth/sign_in", loginOf("bot"));
  expect(await world.outcome(browser, page)).toMatchObject({ username: "bot" });
});

const OFF = { OIDC_ENABLED: undefined, OIDC_ISSUER: undefined, HANDOFF_SECRET: undefined, DB: null, SIGN_INS: null };

describe.each([
  ["PASSWORD_ACCOUNTS", { PASSWORD_ACCOUNTS: "bot" }, {}],
  ["OIDC off in the Worker", OFF, {}],
  ["OIDC off in both", OFF, null],
])("with %s", (_name, settings, oidc) => {
  async function setUp() {
    await world.addLocalUser("bot");
    if (oidc === null) await world.restartOrigin(null);
    world.configure(settings);
  }

  it("asks again after a wrong or blank answer, minds no space, and waits ten minutes at each form", async () => {
    await setUp();
    await world.origin.enableSecondFactor("bot");
    const browser = await atForm();
    const send = (path, form) => {
      browser.clockOffset += 10 * MINUTE;
      return world.visit(browser, path, form);
    };
    for (const password of ["wrong", ""]) {
      const page = await send("/auth/sign_in", { username: '"><b>@example.org', password });
      expect([page.status, textOf(page)]).toEqual([401, expect.stringContaining("password is wrong")]);
      expect(page.text).toContain('value="&quot;&gt;&lt;b&gt;@example.org"');
    }
    await send("/auth/sign_in", { username: " bot@example.org ", password: PASSWORD });
    for (const code of ["000000", " "]) {
      const page = await send("/auth/2fa", { code });
      expect(textOf(page)).toContain("code is wrong");
      expect(page.text).toContain('action="/auth/2fa"');
    }
    expect(await world.outcome(browser, await send("/auth/2fa", { code: PASSWORD }))).toMatchObject({
      username: "bot",
    });
  });

  it("says that no app is waiting, and leaves nobody signed in", async () => {
    await setUp();
    const restarted = await atForm();
    await world.restartOrigin(oidc);
    for (const browser of [world.browser(), restarted]) {
      for (const [path, form] of [
        ["/auth/sign_in", loginOf("bot")],
        ["/auth/2fa", { code: "000000" }],
      ]) {
        const page = await world.visit(browser, path, form);
        expect(textOf(page)).toContain("No app is waiting");
        expect(page.text).toContain('href="/settings"');
      }
      expect(await atOrigin(browser)).toBeUndefined();
    }
  });
});

it("takes a bot's password as JSON, as GoToSocial does", async () => {
  world.configure({ PASSWORD_SIGN_IN: true });
  await world.addLocalUser("poster");
  const browser = world.browser();
  await world.visit(browser, world.client.authorizeUrl());
  const reply = await fetch(`${world.url}/auth/sign_in`, {
    method: "POST",
    headers: { "Content-Type": "application/json", Cookie: browser.cookiesFor(new URL(world.url)) },
    body: JSON.stringify({ Email: "poster@example.org", password: PASSWORD }),
    redirect: "manual",
  });
  expect(reply.headers.get("Location")).toMatch(/^\/oauth\/authorize/);
});
