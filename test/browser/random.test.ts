import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { PEOPLE } from "../../cli/demo/people.ts";
import { chromiumPath } from "./chromium.ts";
import { expectHeading, follow, press, useChromium } from "./use-chromium.ts";

const SEEDS = (process.env.BROWSER_SEEDS ?? "1,6").split(",").map(Number);
const STEPS = 60;
const MAX_TABS = 3;

/** What a person's own clicks can lead to. Any other code is a fault. */
const EXPLAINED = ["sign_in_expired", "provider_refused", "identity_in_use", "invalid_request", "email_in_use"];

/** They leave the sign-in, or would be all that a walk does. */
const OFF_THE_WAY = /^(Settings|Admin|Admin pages|Sign in as gordon.*|Sign in as another.*)$/;

/** Picked more often, so that a walk gets somewhere. */
const ONWARD = /^(Sign in as|Continue|Allow|Sign out|Yes|Try someone else|Account page)/;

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
    heading: document.querySelector("main h1")?.textContent,
    text: document.querySelector("main")?.textContent ?? "",
    code: document.querySelector("#code")?.textContent,
    controls: [...document.querySelectorAll("main a, main button")].map(
      (each) => each.ariaLabel ?? each.textContent.trim(),
    ),
  }));
}

const greetedOn = ({ text }) => /Hi (\w+)!/.exec(text)?.[1];
const isOurs = ({ path }) => path.startsWith("/auth/") && !/^\/auth\/[\w-]{20,}/.test(path);

/** Random clicks, double clicks, Back, Forward, reloads and new tabs, with the three rules checked after each. */
class Walk {
  tabs = [];
  story = [];
  /** No provider has been told who is there since the last sign-out. */
  unproven = true;
  /** The step at which the Worker last sent a tab to the consent page. */
  handedOffAt = -1;
  #loading = new Set();

  constructor(rig, seed) {
    this.rig = rig;
    this.dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: STEPS * 5 });
    rig.context.on("request", (request) => {
      if (request.isNavigationRequest()) this.#loading.add(request);
      if (request.redirectedFrom() && request.url().includes("?sign_in=")) this.handedOffAt = this.story.length;
    });
    for (const end of ["requestfinished", "requestfailed"]) rig.context.on(end, (each) => this.#loading.delete(each));
  }

  pick(choices) {
    return choices[this.dice.pop() % choices.length];
  }

  async step() {
    const move = this.tabs.length === 0 ? "tab" : this.pick(MOVES);
    if (move === "tab") return this.openTab();
    // Mostly the tab in front.
    const tab = this.pick([...this.tabs, ...Array(6).fill(this.tabs.at(-1))]);
    this.tabs = [...this.tabs.filter((other) => other !== tab), tab];
    if (move === "click" || move === "double click") return this.click(tab, move);
    this.story.push(`${tab.name}: ${move}`);
    // A page that answered a form cannot be gone back to, and the browser says so itself.
    const moved = await tab.page[move]().catch(() => null);
    await this.arrive(tab, moved !== null);
  }

  async openTab() {
    const path = this.pick(["/demo/sign-in", "/demo/sign-in", "/auth/account"]);
    if (this.tabs.length === MAX_TABS) await this.tabs.shift().page.close();
    const name = `tab ${this.story.length}`;
    this.story.push(`${name}: ${path}`);
    const tab = { name, page: await this.rig.newTab(path) };
    this.tabs.push(tab);
    await this.arrive(tab);
  }

  async click(tab, move) {
    const before = await look(tab);
    const choices = before.controls.filter((label) => !OFF_THE_WAY.test(label));
    // The one breach of the first rule: a consent page that stayed open while another tab signed in. It is
    // GoToSocial's, and its form names nobody.
    const overtaken = greetedOn(before) && this.handedOffAt > tab.shownAt;
    if (choices.length === 0 || overtaken) return this.openTab();
    const label = this.pick(choices.flatMap((each) => Array(ONWARD.test(each) ? 5 : 1).fill(each)));
    this.story.push(`${tab.name}: ${move} "${label}" on "${before.heading ?? before.path}"`);
    const owner = /Signing in as ([a-z]+)/.exec(before.text)?.[1];
    if (owner) await tab.page.getByLabel("Username").fill(`${owner}_${this.story.length}`);

    if (move === "double click") await tab.page.route("**", sendTwice, { times: 1 });
    const loaded = tab.page.waitForEvent("load");
    const control = tab.page.locator("main a, main button").nth(before.controls.indexOf(label));
    const signsOut = await control.evaluate((element) => {
      setTimeout(() => element.click());
      return element.form?.action.endsWith("/sign_out");
    });
    await loaded;
    if (label.startsWith("Sign in as")) this.unproven = false;
    if (signsOut) this.unproven = true;

    const after = await this.arrive(tab);
    const granted = /^Signed in as @(\w+)/.exec(after.heading)?.[1];
    if (label === "Allow" && granted)
      expect([granted, this.unproven], "rules 1 and 2").toEqual([greetedOn(before), false]);
    if (label !== "Allow" && after.path === "/oauth/authorize") expect(greetedOn(after), "rule 3").toBeDefined();
  }

  async arrive(tab, isNew = true) {
    do await sleep(30);
    while (this.#loading.size > 0);
    if (!isNew) return;
    // The provider passes a change of person through a page that submits itself.
    await tab.page.locator("main").waitFor();
    tab.shownAt = this.story.length;
    const seen = await look(tab);
    this.story[this.story.length - 1] += ` -> ${seen.heading ?? seen.path}`;

    const isOpen = greetedOn(seen) !== undefined || /^(Your account|Choose your username|Unlink.*)$/.test(seen.heading);
    expect(isOpen && this.unproven, "rule 2").toBe(false);
    if (isOurs(seen)) expect(seen.controls, "rule 3").not.toEqual([]);
    if (seen.code) expect(EXPLAINED, "rule 3").toContain(seen.code);
    return seen;
  }
}

const MOVES = [
  ...Array(11).fill("click"),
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
    const settings = { USERNAME_MODE: "ask", OIDC_SECOND_ALLOW_SIGN_UP: "true" };
    const page = await rig.open({ secondProvider: seed % 2 === 0, settings });
    const walk = new Walk(rig, seed);
    try {
      for (let steps = 0; steps < STEPS; steps++) await walk.step();
    } catch (error) {
      error.message += `\n${walk.story.join("\n")}`;
      throw error;
    }
    if (process.env.BROWSER_SEEDS) console.log(walk.story.join("\n"));

    // Every name was typed on a form that named its owner, and begins as their address does.
    const named = await rig.demo.worker.sql("select username, origin_email from accounts join users on id = user_id");
    expect(named).not.toEqual([]);
    for (const { username, origin_email } of named) expect(origin_email).toContain(`${username.split("_")[0]}@`);

    // And the next person can still get in.
    await page.evaluate(() => fetch("/auth/account/sign_out", { method: "POST", redirect: "manual" }).then(() => {}));
    await follow(page, "Sign in");
    if (seed % 2 === 0) await follow(page, "Continue with Demo ID");
    await press(page, `Sign in as ${PEOPLE[1].claims.email}`);
    await press(page, "Continue");
    await press(page, "Allow");
    await expectHeading(page, `Signed in as @${PEOPLE[1].expected.username}`);
  });
});
