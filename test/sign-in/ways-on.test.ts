import { describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, fieldsOn, linkOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann", { groups: ["admin"] });
const bea = person("bea");
const cancelled = { error: "access_denied" };
const buttonsOn = (page) => page.text.match(/(?<=<a class="button[^>]*>)[^<]*/g);

describe("a sign-in from one of our pages", () => {
  it.each(["/auth/account", "/auth/admin", "/auth/admin/events", "/auth/admin/users/ann"])(
    "returns to %s, past an app that was left waiting and a cancel",
    async (path) => {
      const browser = world.browser();
      await world.begin(browser);
      const from = linkOn(await world.visit(browser, path), "Sign in");
      const refused = await world.arrive(ann, { browser, from, query: cancelled });
      const page = await world.arrive(ann, { browser, from: linkOn(refused, "Try again") });
      expect([page.url, page.status]).toEqual([world.url + path, 200]);
      expect(textOf(page)).not.toContain("no app was waiting");
      expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
    },
  );

  it("returns there past the chooser, which offers no password, and past the username form", async () => {
    world.configure({ PASSWORD_SIGN_IN: true, USERNAME_MODE: "ask" });
    await world.addProvider("lab");
    const browser = world.browser();
    const chooser = await world.visit(browser, "/auth/sign_in?to=/auth/admin");
    expect(chooser.text).not.toContain('type="password"');
    await world.arrive(ann, { browser, from: linkOn(chooser, "Continue with Mock ID") });
    expect((await world.visit(browser, "/auth/username", { username: "ann" })).url).toBe(`${world.url}/auth/admin`);
  });

  it.each(["//other.example.org", "https://other.example.org/auth/account", "/auth/account/../../settings", "link"])(
    "does not lead to %s",
    async (to) => {
      const page = await world.arrive(ann, { from: `/auth/sign_in?${new URLSearchParams({ to })}` });
      expect(page.url).toBe(`${world.url}/auth/account`);
    },
  );

  it("is found from /auth", async () => {
    expect((await world.visit(await world.signedIn(ann), "/auth")).url).toBe(`${world.url}/auth/account`);
  });
});

describe("a link", () => {
  it.each([
    ["is cancelled", 0, { claims: { sub: "lab-1" }, query: cancelled }],
    ["fails", 0, { claims: { sub: "lab-1", nonce: "another" } }],
    ["comes late", 16 * MINUTE, { claims: { sub: "lab-1" } }],
  ])("that %s leads to the account page, and to no sign-in", async (_what, wait, answer) => {
    world.configure({ PASSWORD_SIGN_IN: true });
    const lab = await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    const callback = lab.approve((await world.visit(browser, "/auth/account/link", { provider: "lab" })).url, answer);
    world.clockOffset = browser.clockOffset = wait;
    const page = await world.visit(browser, callback);
    expect([textOf(page), buttonsOn(page)]).toEqual([
      expect.stringContaining(wait ? "shows whether the link was made" : "Nothing was linked"),
      ["Go to your account"],
    ]);
  });

  it("is not begun for someone who has signed in since the page was shown", async () => {
    await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    const form = fieldsOn(await world.visit(browser, "/auth/account"), "Link");
    await world.signIn(bea, { browser });
    expect(failureOn(await world.visit(browser, "/auth/account/link", form)).cause).toContain("Someone else");
  });

  it("is undone only after a question, which warns if the admin role goes with it", async () => {
    const lab = await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    await world.signIn({ ...ann, groups: [] }, { provider: lab });
    const ask = ({ issuer }) =>
      world.visit(browser, `/auth/account/unlink?${new URLSearchParams({ issuer, subject: ann.sub })}`);
    expect(textOf(await ask(world.provider))).toMatch(/^Unlink Mock ID\?.*lose that role.*Mock ID: sub-ann/);
    expect(textOf(await ask(lab))).toMatch(/^Unlink lab ID\?(?!.*lose that role)/);
    expect(await world.sql("select issuer from identities")).toHaveLength(2);
  });
});

it("tells a new person which provider takes new people, and the app still waits", async () => {
  const lab = await world.addProvider("lab", { ALLOW_SIGN_UP: false });
  const browser = world.browser();
  const refused = await world.arrive(bea, { browser, provider: lab });
  expect(textOf(refused)).toContain("sign out at lab ID too");
  const from = linkOn(refused, "New here? Continue with Mock ID");
  expect(await world.signIn(bea, { browser, from })).toMatchObject({ username: "bea" });
});

it("finishes a sign-in though another app asks in the middle of its callback, and then that app's", async () => {
  await world.signIn(ann);
  const browser = world.browser();
  const callback = world.provider.approve((await world.begin(browser)).url, { claims: ann });
  let second;
  world.watch = async ({ what, when }) => {
    if (when === "before" && what.includes("/auth/callback?")) second ??= await world.begin(browser);
  };
  expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });
  const consent = await world.visit(browser, world.provider.approve(second.url, { claims: ann }));
  expect(await world.outcome(browser, consent)).toMatchObject({ username: "ann" });
});

it.each(["the page's button", "the app"])("lets someone else in after a disabled account, from %s", async (way) => {
  await world.signIn(ann);
  await world.origin.administer("disable", "ann");
  const browser = world.browser();
  const refused = await world.arrive(ann, { browser });
  expect(failureOn(refused).cause).toContain("disabled");
  const from = way === "the app" ? undefined : linkOn(refused, "Try another account");
  expect(await world.signIn(bea, { browser, from })).toMatchObject({ username: "bea" });
});

it("has the browser empty its cache, which is slow, only when the person changes or no app was waiting", async () => {
  const browser = world.browser();
  const clears = async (claims, from = undefined) => {
    const reply = await browser.send(world.provider.approve((await world.begin(browser, { from })).url, { claims }));
    if (!from) await world.visit(browser, "/oauth/authorize", {});
    return reply.headers.get("Clear-Site-Data");
  };
  expect([await clears(ann), await clears(ann)]).toEqual([null, null]);
  expect([await clears(bea), await clears(bea, "/auth/sign_in")]).toEqual(['"cache"', '"cache"']);
});
