import { createHash } from "node:crypto";
import { afterEach, describe, expect, it } from "vitest";
import { registerClient } from "../../cli/demo/client.ts";
import { MINUTE } from "../../src/lib/time.ts";
import { cli, row } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { failureOn, linkOn, textOf } from "../support/pages.ts";
import { APP, PASSWORD, person, useWorld } from "../support/world.ts";

const world = useWorld();
const [ann, bob] = [person("ann"), person("bob")];
const BOT = { username: "bot@example.org", password: PASSWORD };
const isReal = Boolean(process.env.GOTOSOCIAL_BIN);

/** The other tests' browser sends no `Sec-Fetch-Dest`, and so is a script to the Worker. */
function newBrowser() {
  const browser = world.browser();
  browser.headers["Sec-Fetch-Dest"] = "document";
  return browser;
}

const greetedOn = ({ text }) => /Hi <b>(\w+)<\/b>/.exec(text)?.[1];
const actionOn = ({ text }) => /<form[^>]* action="([^"]*)"/.exec(text)[1].replaceAll("&amp;", "&");
const submit = (browser, page, form = {}) => world.visit(browser, actionOn(page), form);
const ask = (browser, state, client = world.client) => world.visit(browser, client.authorizeUrl(state));

/** From the chooser, or from the redirect to the provider. */
async function logIn(browser, page, claims) {
  const left = page.status === 200 ? await world.visit(browser, linkOn(page, "Continue with Mock ID")) : page;
  return world.visit(browser, world.provider.approve(left.url, { claims }));
}

const atConsent = async (browser, claims, state, client) => logIn(browser, await ask(browser, state, client), claims);

/** Presses Allow, and gives what the app learns. */
async function allow(browser, page, client = world.client) {
  const back = await submit(browser, page);
  if (back.status !== 302) return failureOn(back);
  const { code, state } = Object.fromEntries(new URL(back.url).searchParams);
  return { username: (await client.redeem(code)).username, state };
}

async function withBot() {
  world.configure({ PASSWORD_ACCOUNTS: "bot" });
  await world.addLocalUser("bot");
}

const SPENT = { error: "sign_in_expired", cause: expect.stringContaining("was used") };

describe("two tabs", () => {
  it("each grant the account that they name, with their own state", async () => {
    const browser = newBrowser();
    const first = await atConsent(browser, ann, "first");
    const second = await atConsent(browser, bob, "second");
    expect([first, second].map(greetedOn)).toEqual(["ann", "bob"]);
    expect(await allow(browser, first)).toEqual({ username: "ann", state: "first" });
    expect(await allow(browser, second)).toEqual({ username: "bob", state: "second" });
  });

  it("keep their own apps through the chooser, a wrong password, a second factor and a question", async () => {
    await withBot();
    await world.origin.enableSecondFactor("bot");
    world.configure({ USERNAME_MODE: "ask" });
    const [browser, other] = [newBrowser(), await registerClient(world.url, APP, "Another app")];
    const choosers = [await ask(browser, "first"), await ask(browser, "second", other)];
    await ask(browser, "third");
    const wrong = await submit(browser, choosers[0], { ...BOT, password: "wrong" });
    const question = await logIn(browser, choosers[1], ann);
    const code = await submit(browser, wrong, BOT);
    const first = await submit(browser, code, { code: PASSWORD });
    const second = await submit(browser, question, { username: "annie" });
    expect(textOf(second)).toContain("Another app");
    expect(await allow(browser, first)).toEqual({ username: "bot", state: "first" });
    expect(await allow(browser, second, other)).toEqual({ username: "annie", state: "second" });
  });

  it("refuse a page whose app request someone else has signed in to since", async () => {
    await withBot();
    const browser = newBrowser();
    const chooser = await ask(browser, "shared");
    const bots = await submit(browser, chooser, BOT);
    const anns = await logIn(browser, chooser, ann);
    expect([bots, anns].map(greetedOn)).toEqual(["bot", "ann"]);
    expect((await allow(browser, bots)).cause).toContain("Another account has signed in");
    expect(failureOn(await world.visit(browser, bots.url)).cause).toContain("Another account has signed in");
    expect(await allow(browser, anns)).toEqual({ username: "ann", state: "shared" });
  });

  it("keep their own apps through an error page", async () => {
    const browser = newBrowser();
    const refused = await atConsent(browser, person("ann", { email: undefined }), "first");
    await ask(browser, "second");
    const again = await world.visit(browser, linkOn(refused, "Try another account"));
    expect(await allow(browser, await logIn(browser, again, bob))).toEqual({ username: "bob", state: "first" });
  });
});

describe("a consent page", () => {
  it("is GoToSocial's own but for its form, is not stored, and leaves the browser no session", async () => {
    const script = await world.arrive(ann);
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    expect(page.text.replace(/action="[^"]*"/, 'action="/oauth/authorize"')).toBe(script.text);
    expect(page.headers.get("Content-Security-Policy")).toBe(script.headers.get("Content-Security-Policy"));
    expect(page.headers.get("Content-Security-Policy")).not.toContain("form-action");
    expect(page.headers.get("Cache-Control")).toBe("no-store");
    expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
  });

  it("is good for 15 minutes, and then leads to a new one for the same app", async () => {
    const browser = newBrowser();
    const [first, second] = [await atConsent(browser, ann, "first"), await atConsent(browser, ann, "second")];
    world.clockOffset = browser.clockOffset = 14 * MINUTE;
    expect(await allow(browser, first)).toEqual({ username: "ann", state: "first" });
    world.clockOffset = browser.clockOffset = 16 * MINUTE;
    const expired = await submit(browser, second);
    expect(textOf(expired)).toContain("This page has expired");
    const again = await world.visit(browser, linkOn(expired, "Try again"));
    expect(await allow(browser, await logIn(browser, again, ann))).toEqual({ username: "ann", state: "second" });
  });

  it("is good once, even if the first answer was lost", async () => {
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    const before = [...browser.cookies];
    expect(await allow(browser, page)).toMatchObject({ username: "ann" });
    expect(await allow(browser, page)).toMatchObject(SPENT);
    browser.cookies = before;
    const again = await submit(browser, page);
    expect(failureOn(again)).toMatchObject(SPENT);
    expect(textOf(again)).toContain("go back to the app");
  });

  it("explains itself when the other half of a double click gets in first", async () => {
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    world.at("GoToSocial /oauth/authorize", { reply: { status: 500 } }, { skip: 1 });
    expect(await allow(browser, page)).toMatchObject(SPENT);
  });

  it("is of no use in another browser, for another app request, or changed", async () => {
    const [browser, other] = [newBrowser(), newBrowser()];
    const page = await atConsent(browser, ann, "first");
    await atConsent(other, bob);
    expect(await allow(other, page)).toMatchObject(SPENT);
    const second = new URL((await atConsent(browser, bob)).url);
    const moved = new URL(page.url);
    moved.searchParams.set("app", second.searchParams.get("app"));
    for (const address of [moved.href, page.url.replace("consent=", "consent=A")]) {
      expect(failureOn(await world.visit(browser, address, {})).error).toBe("sign_in_expired");
    }
    expect(await allow(browser, page)).toEqual({ username: "ann", state: "first" });
  });

  it("is never reached by a link that was made in another browser", async () => {
    await withBot();
    const chooser = await ask(newBrowser());
    expect((await logIn(newBrowser(), chooser, ann)).url).toBe(`${world.url}/auth/account`);
    expect(textOf(await submit(newBrowser(), chooser, BOT))).toContain("No app is waiting");
  });

  it("says so when GoToSocial has restarted", async () => {
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    await world.restartOrigin();
    expect(await allow(browser, page)).toMatchObject(SPENT);
  });

  it("gives no code while D1 is down, and still works afterwards", async () => {
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    world.at("consent.read", { fail: true }, { times: 1 });
    expect((await allow(browser, page)).error).toBe("storage_unavailable");
    expect(await allow(browser, page)).toMatchObject({ username: "ann" });
  });

  it("is replaced by the reason if GoToSocial has disabled the account, and another account can go on", async () => {
    await world.signIn(ann);
    await world.origin.administer("disable", "ann");
    const browser = newBrowser();
    const refused = await atConsent(browser, ann, "kept");
    expect(failureOn(refused)).toMatchObject({ error: "not_allowed", cause: expect.stringContaining("disabled") });
    expect(await world.sql("select reported_closure from accounts")).toEqual([{ reported_closure: "disabled" }]);
    expect((await world.visit(browser, "/auth/account")).status).toBe(401);
    const again = await world.visit(browser, linkOn(refused, "Try another account"));
    expect(await allow(browser, await logIn(browser, again, bob))).toEqual({ username: "bob", state: "kept" });
  });
});

describe.each([
  ["through the provider", "ann", (browser) => atConsent(browser, ann)],
  [
    "by password",
    "bot",
    async (browser) => {
      await withBot();
      await importUsers(world, [row("bot")]);
      return submit(browser, await ask(browser), BOT);
    },
  ],
])("Allow, after a sign-in %s,", (_way, name, signIn) => {
  it.each([
    [["block"], "not_allowed"],
    [["erase", "--yes"], "not_allowed"],
    [["sign-out"], "sign_in_expired"],
  ])("gives no code once the operator has run `users %s`", async ([command, ...flags], error) => {
    const browser = newBrowser();
    const page = await signIn(browser);
    expect((await cli(world, "users", command, name, ...flags)).error).toBeUndefined();
    expect(await allow(browser, page)).toMatchObject({ error });
  });

  it("gives no code after a sign-out in that browser, even with the cookies put back", async () => {
    const browser = newBrowser();
    const page = await signIn(browser);
    const before = [...browser.cookies];
    const cleared = new Promise((resolve) => world.at("GoToSocial clear", () => void resolve(), { when: "after" }));
    await world.visit(browser, "/auth/account/sign_out", {});
    expect(await allow(browser, page)).toMatchObject(SPENT);
    await cleared;
    browser.cookies = before;
    expect(await allow(browser, page)).toMatchObject(SPENT);
  });
});

describe("an app", () => {
  it("may have a URL scheme of its own, and send no state", async () => {
    const [browser, client] = [newBrowser(), await registerClient(world.url, "org.example.app://signed-in")];
    const back = await submit(browser, await atConsent(browser, ann, "", client));
    expect(back.url).toMatch(/^org\.example\.app:\/\/signed-in\?code=[\w-]+$/);
    expect(await client.redeem(new URL(back.url).searchParams.get("code"))).toMatchObject({ username: "ann" });
  });

  it("may use PKCE", async () => {
    const verifier = "a-verifier-".repeat(5);
    const challenge = createHash("sha256").update(verifier).digest("base64url");
    const browser = newBrowser();
    const from = `${world.client.authorizeUrl()}&code_challenge=${challenge}&code_challenge_method=S256`;
    const back = await submit(browser, await logIn(browser, await world.visit(browser, from), ann));
    const code = new URL(back.url).searchParams.get("code");
    expect(await world.client.tokenFor(code, { code_verifier: verifier })).toBeTruthy();
  });

  it("may have its code shown on a page", async () => {
    const [browser, client] = [newBrowser(), await registerClient(world.url, "urn:ietf:wg:oauth:2.0:oob")];
    const consent = await atConsent(browser, ann, "", client);
    const page = await submit(browser, consent);
    expect([greetedOn(page), page.headers.get("Cache-Control")]).toEqual(["ann", "no-store"]);
    expect(await client.redeem(/<code>([\w-]+)<\/code>/.exec(page.text)[1])).toMatchObject({ username: "ann" });
    expect(await allow(browser, consent, client)).toMatchObject(SPENT);
  });

  it("is found again after a stored redirect, unless another app's request may be meant", async () => {
    const browser = newBrowser();
    await ask(browser, "first");
    const replay = async () => logIn(browser, await world.visit(browser, "/auth/sign_in"), ann);
    expect(greetedOn(await replay())).toBe("ann");
    await ask(browser, "second");
    const unsure = await replay();
    expect(textOf(unsure)).toContain("no app was waiting");
  });

  it("that a browser asks for again and again leaves it only a few cookies", async () => {
    const browser = newBrowser();
    for (let requests = 0; requests < 8; requests++) await ask(browser);
    expect(browser.cookiesFor(new URL(world.url)).length).toBeLessThan(2500);
    expect(await allow(browser, await atConsent(browser, ann, "last"))).toEqual({ username: "ann", state: "last" });
  });
});

describe.skipIf(isReal)("an operator's own template, on the stand-in,", () => {
  afterEach(() => Object.assign(world.origin.variant, { template: undefined }));

  it("may translate the page, and carry a nonce and a count that change", async () => {
    let shown = 0;
    world.origin.variant.template = (page) =>
      page
        .replace("Hi <b>", `<span nonce="${++shown}">Hallo</span> <b>`)
        .replace("</main>", `</main><footer>${shown} posts</footer>`)
        .replace('action="/oauth/authorize"', `ACTION = '${world.url}/oauth/authorize'`);
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    expect(page.text).toContain('ACTION = "/auth/consent?');
    expect((await world.visit(browser, page.url, {})).url).toContain(`${APP}?code=`);
  });

  it("is left to GoToSocial if its form cannot be found", async () => {
    world.origin.variant.template = (page) => page.replace('action="/oauth/authorize"', "");
    const browser = newBrowser();
    const page = await atConsent(browser, ann);
    expect(page.url).toContain(`${world.url}/oauth/authorize`);
    expect(await world.outcome(browser, page)).toMatchObject({ username: "ann" });
  });
});

it("leaves a browser GoToSocial's own consent page while OIDC is off", async () => {
  await world.addLocalUser("bot");
  world.configure({ OIDC_ENABLED: false });
  const browser = newBrowser();
  const page = await submit(browser, await ask(browser), BOT);
  expect(actionOn(page)).toBe("/oauth/authorize");
  expect(await world.outcome(browser, page)).toMatchObject({ username: "bot" });
});

it("clears the site's storage when the account changes, unless the app is on this site", async () => {
  const browser = newBrowser();
  const settings = await registerClient(world.url, `${world.url}/settings`);
  const cleared = async (claims, client = world.client) => {
    const page = await atConsent(browser, claims, "state", client);
    return (await browser.send(world.url + actionOn(page), {})).headers.get("Clear-Site-Data");
  };
  expect([await cleared(ann, settings), await cleared(ann)]).toEqual([null, null]);
  expect([await cleared(bob), await cleared(ann, settings)]).toEqual(['"storage"', null]);
});

it("keeps the app's request while an old login is sent back to the provider", async () => {
  await world.visit(await world.signedIn(ann), "/auth/account/sign_out_everywhere", {});
  const browser = newBrowser();
  const sentBack = await atConsent(browser, { ...ann, auth_time: 1 }, "kept");
  const page = await logIn(browser, sentBack, { ...ann, auth_time: Math.floor(Date.now() / 1000) });
  expect(await allow(browser, page)).toEqual({ username: "ann", state: "kept" });
});
