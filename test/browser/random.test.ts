import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { registerClient } from "../../cli/demo/client.ts";
import { EXISTING_USER, PEOPLE } from "../../cli/demo/people.ts";
import { SESSION_COOKIE } from "../../cli/demo/provider.ts";
import { chromiumPath } from "./chromium.ts";
import { expectHeading, follow, press, useChromium } from "./use-chromium.ts";

const SEEDS = (process.env.BROWSER_SEEDS ?? "1,6").split(",").map(Number);
const STEPS = 30;
const MAX_TABS = 3;

/** What a person's own clicks can lead to. Any other code is a fault. */
const EXPLAINED = ["sign_in_expired", "provider_refused", "identity_in_use", "invalid_request", "email_in_use"];

/** They leave the sign-in, or would be all that a walk does. */
const OFF_THE_WAY = /^(Settings|Admin|Admin pages|Sign in as gordon.*|Sign in as another.*|\S+@\S+)$/;

/** Picked more often, so that a walk gets somewhere. */
const ONWARD = /^(Sign in as|Continue|Allow|Sign in with|Sign out|Yes|Try again|Account page)/;

/** The way from an app to its consent page. */
const TO_CONSENT = /^(Sign in as|Sign in with|Continue)/;

/** A tab's page, as a person would read it. */
async function look({ page }) {
  // The browser's own error page, after a Back to a form, may arrive while the last one is read.
  for (;;) {
    await page.waitForLoadState();
    const seen = await read(page).catch((error) => {
      if (!error.message.includes("context was destroyed")) throw error;
    });
    if (seen) return seen;
  }
}

/** The worst of a double click, with no race to spoil the seed: both requests arrive, and the first answer is lost. */
async function sendTwice(route) {
  const sent = route.request();
  const lost = await fetch(sent.url(), {
    method: sent.method(),
    headers: await sent.allHeaders(),
    body: sent.postDataBuffer(),
    redirect: "manual",
  });
  await lost.arrayBuffer();
  await route.continue();
}

function read(page) {
  return page.evaluate(() => ({
    path: location.pathname,
    query: location.search,
    asksForPassword: document.querySelector("main input[type=password]") !== null,
    heading: document.querySelector("main h1")?.textContent,
    text: document.querySelector("main")?.textContent ?? "",
    code: document.querySelector("#code")?.textContent,
    controls: [...document.querySelectorAll("main a, main button")].map(
      (each) => each.ariaLabel ?? each.textContent.trim(),
    ),
  }));
}

const greetedOn = ({ text }) => /Hi (\w+)!/.exec(text)?.[1];
const appOn = ({ text }) => /(First|Second) app/.exec(text)?.[0];
const isOurs = ({ path }) => path.startsWith("/auth/") && !/^\/auth\/[\w-]{20,}/.test(path);

/** Both come back to the demo's front page, which leaves their codes to the walk. */
async function twoApps({ url }) {
  return {
    "First app": await registerClient(url, `${url}/demo`, "First app"),
    "Second app": await registerClient(url, `${url}/demo/`, "Second app"),
  };
}

/**
 * Random clicks, double clicks, Back, Forward, reloads and new tabs, by two people and a password account. After each:
 * 1. Allow gives the app that the page names a token for the account that it names, with that tab's own `state`.
 * 2. After a sign-out, nothing opens until someone has said who they are.
 * 3. Every page of ours explains itself, and leads on.
 */
class Walk {
  tabs = [];
  story = [];
  /** No provider has been told who is there since the last sign-out. */
  unproven = true;
  grants = [];
  #loading = new Set();

  constructor(rig, apps, seed) {
    this.rig = rig;
    this.apps = apps;
    this.dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: STEPS * 12 });
    rig.context.on("request", (request) => {
      if (request.isNavigationRequest()) this.#loading.add(request);
    });
    for (const end of ["requestfinished", "requestfailed"]) rig.context.on(end, (each) => this.#loading.delete(each));
  }

  pick(choices) {
    return choices[this.dice.pop() % choices.length];
  }

  async step() {
    const move = this.tabs.length === 0 ? "tab" : this.pick(MOVES);
    if (move === "tab") return this.openTab();
    if (move === "to consent") return this.goToConsent();
    if (move === "allow") return this.allowSomewhere();
    // Mostly the tab in front.
    const tab = this.pick([...this.tabs, ...Array(4).fill(this.tabs.at(-1))]);
    this.tabs = [...this.tabs.filter((other) => other !== tab), tab];
    if (move === "click" || move === "double click") return this.click(tab, move);
    this.story.push(`${tab.name}: ${move}`);
    // A page that answered a form cannot be gone back to, and the browser says so itself.
    const moved = await tab.page[move]().catch(() => null);
    await this.arrive(tab, moved !== null);
  }

  /** Leaves a consent page open, so that other tabs and other people get in between it and its Allow. */
  async goToConsent() {
    await this.openTab(Object.keys(this.apps));
    const tab = this.tabs.at(-1);
    while ((await look(tab)).controls.some((label) => TO_CONSENT.test(label)))
      await this.click(tab, "click", TO_CONSENT);
  }

  async allowSomewhere() {
    const pages = await Promise.all(this.tabs.map(look));
    const waiting = this.tabs.filter((_, index) => greetedOn(pages[index]));
    return waiting.length > 0 ? this.click(this.pick(waiting), "click", /^Allow$/) : this.goToConsent();
  }

  async openTab(apps = [...Object.keys(this.apps), undefined]) {
    const app = this.pick(apps);
    if (this.tabs.length === MAX_TABS) await this.tabs.shift().page.close();
    // The provider would let the same person straight in.
    if (this.pick([true, false])) await this.rig.context.clearCookies({ name: new RegExp(`^${SESSION_COOKIE}`) });
    const name = `tab ${this.story.length}`;
    this.story.push(`${name}: ${app ?? "account page"}`);
    const state = app && `${app}, ${name}`;
    const path = app ? this.apps[app].authorizeUrl(state).slice(this.rig.demo.url.length) : "/auth/account";
    const tab = { name, state, page: await this.rig.newTab(path) };
    this.tabs.push(tab);
    await this.arrive(tab);
  }

  async click(tab, move, wanted = /./) {
    const before = await look(tab);
    const choices = before.controls.filter((label) => wanted.test(label) && !OFF_THE_WAY.test(label));
    if (choices.length === 0 || before.path.startsWith("/demo")) return this.openTab();
    const label = this.pick(choices.flatMap((each) => Array(ONWARD.test(each) ? 5 : 1).fill(each)));
    this.story.push(`${tab.name}: ${move} "${label}" on "${before.heading ?? before.path}"`);
    const owner = /Signing in as ([a-z]+)/.exec(before.text)?.[1];
    if (owner) await tab.page.getByLabel("Username").fill(`${owner}_${this.story.length}`);
    const givesPassword = before.asksForPassword && label === "Sign in with password";
    if (givesPassword) {
      await tab.page.locator("[name=username]").fill(EXISTING_USER.email);
      await tab.page.locator("[name=password]").fill(EXISTING_USER.password);
    }

    if (move === "double click") await tab.page.route("**", sendTwice, { times: 1 });
    const loaded = tab.page.waitForEvent("load");
    const control = tab.page.locator("main a, main button").nth(before.controls.indexOf(label));
    const signsOut = await control.evaluate((element) => {
      setTimeout(() => element.click());
      return element.form?.action.endsWith("/sign_out");
    });
    await loaded;
    if (label.startsWith("Sign in as") || givesPassword) this.unproven = false;
    if (signsOut) this.unproven = true;

    const after = await this.arrive(tab);
    const { code, state } = Object.fromEntries(new URLSearchParams(after.query));
    if (label === "Allow" && !after.code) await this.checkGrant(tab, before, { code, state });
  }

  /** Only the app that the page named can redeem the code. */
  async checkGrant(tab, page, { code, state }) {
    const { username } = await this.apps[appOn(page)].redeem(code);
    expect(username, "rule 1").toBe(greetedOn(page));
    // A tab that no app opened may take up the browser's only recent request.
    expect(state, "rule 1").toEqual(tab.state ?? expect.stringContaining(appOn(page)));
    expect(this.unproven, "rule 2").toBe(false);
    this.grants.push(username);
  }

  async arrive(tab, isNew = true) {
    do await sleep(30);
    while (this.#loading.size > 0);
    if (!isNew) return;
    // The provider passes a change of person through a page that submits itself.
    await tab.page.locator("main").waitFor();
    const seen = await look(tab);
    this.story[this.story.length - 1] += ` -> ${seen.heading ?? seen.path}`;

    const isOpen = greetedOn(seen) !== undefined || /^(Your account|Choose your username|Unlink.*)$/.test(seen.heading);
    expect(isOpen && this.unproven, "rule 2").toBe(false);
    expect(seen.path, "rule 3").not.toMatch(/^\/oauth/);
    if (isOurs(seen)) expect(seen.controls, "rule 3").not.toEqual([]);
    if (seen.code) expect(EXPLAINED, "rule 3").toContain(seen.code);
    return seen;
  }
}

const MOVES = [
  ...Array(5).fill("click"),
  ...Array(5).fill("to consent"),
  ...Array(3).fill("allow"),
  "double click",
  "double click",
  "goBack",
  "goBack",
  "goForward",
  "reload",
  "tab",
];

describe.skipIf(!chromiumPath)("in Chromium, whatever the order of clicks", () => {
  const rig = useChromium();

  it.each(SEEDS)("the three rules hold (seed %i)", async (seed) => {
    const settings = {
      USERNAME_MODE: "ask",
      OIDC_SECOND_ALLOW_SIGN_UP: "true",
      PASSWORD_ACCOUNTS: EXISTING_USER.username,
    };
    const page = await rig.open({ secondProvider: seed % 2 === 0, settings });
    const walk = new Walk(rig, await twoApps(rig.demo), seed);
    try {
      for (let steps = 0; steps < STEPS; steps++) await walk.step();
    } catch (error) {
      error.message += `\n${walk.story.join("\n")}`;
      throw error;
    }
    if (process.env.BROWSER_SEEDS) console.log(walk.story.join("\n"));
    expect(walk.grants).not.toEqual([]);

    // Every name was typed on a form that named its owner, and begins as their address does.
    const named = await rig.demo.worker.sql("select username, origin_email from accounts join users on id = user_id");
    expect(named).not.toEqual([]);
    for (const { username, origin_email } of named) expect(origin_email).toContain(`${username.split("_")[0]}@`);

    // And the next person can still get in.
    await page.evaluate(() => fetch("/auth/account/sign_out", { method: "POST", redirect: "manual" }).then(() => {}));
    await follow(page, "Sign in");
    await follow(page, "Continue with Demo ID");
    await press(page, `Sign in as ${PEOPLE[2].claims.email}`);
    await press(page, "Continue");
    await press(page, "Allow");
    await expectHeading(page, `Signed in as @${PEOPLE[2].expected.username}`);
  });
});
