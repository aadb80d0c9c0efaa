import { beforeEach, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, fieldsOn, linkOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann", { preferred_username: "Ann Lee" });
const submit = (browser, username) => world.visit(browser, "/auth/username", { username });
const suggestionOn = (page) => /name="username" value="(\w+)"/.exec(page.text)?.[1];

beforeEach(() => world.configure({ USERNAME_MODE: "ask" }));

async function atForm(claims = ann) {
  const browser = world.browser();
  return { browser, page: await world.arrive(claims, { browser }) };
}

it("suggests a handle, and creates nothing until the person answers, ten minutes later", async () => {
  const { browser, page } = await atForm();
  expect(textOf(page)).toContain(`@ann_lee@${new URL(world.url).host}`);
  expect(await world.sql("select id from users union all select username from accounts")).toEqual([]);
  world.clockOffset = browser.clockOffset = 10 * MINUTE;
  expect(await world.outcome(browser, await submit(browser, " @Annie "))).toEqual({ username: "annie", admin: false });
});

it("makes an admin of an admin who answers at once", async () => {
  const { browser } = await atForm({ ...ann, groups: ["admins"] });
  expect(await world.outcome(browser, await submit(browser, "annie"))).toEqual({ username: "annie", admin: true });
});

it.each([
  ["is still an admin", { groups: ["admins"] }, { username: "annie", admin: true }],
  ["has lost the group", { groups: [] }, { username: "annie", admin: false }],
])("asks the provider again about an admin who answers 20 minutes later, and %s", async (_, claims, outcome) => {
  const { browser } = await atForm({ ...ann, groups: ["admins"] });
  world.clockOffset = browser.clockOffset = 20 * MINUTE;
  const { url } = await submit(browser, "annie");
  expect(world.origin.users()).toEqual([]);
  const page = await world.visit(browser, world.provider.approve(url, { claims: { ...ann, ...claims } }));
  expect(await world.outcome(browser, page)).toEqual(outcome);
});

it("does not give an admin's late answer to someone else who then signs in at the provider", async () => {
  const { browser } = await atForm({ ...ann, groups: ["admins"] });
  world.clockOffset = browser.clockOffset = 20 * MINUTE;
  const { url } = await submit(browser, "annie");
  expect(suggestionOn(await world.visit(browser, world.provider.approve(url, { claims: person("bea") })))).toBe("bea");
});

it("does not ask a returning person, or one who is linked in D1", async () => {
  const { browser } = await atForm();
  await submit(browser, "annie");
  expect(await world.signIn(ann)).toMatchObject({ username: "annie" });
  expect(await world.signIn({ ...ann, sub: "second" })).toMatchObject({ username: "annie" });
});

it("warns that an existing account keeps its name, and it does", async () => {
  await world.addLocalUser("old_name", ann.email);
  const { browser, page } = await atForm();
  expect(textOf(page)).toContain("it keeps its username");
  expect(await world.outcome(browser, await submit(browser, "annie"))).toMatchObject({ username: "old_name" });
  expect(await world.sql("select username from accounts")).toEqual([{ username: "old_name" }]);
});

it.each([
  ["<i>Ann</i>-Lee", "i_ann_i_lee"],
  ["", "ann_lee"],
  ["x".repeat(65), "x".repeat(64)],
])("comes back with the reason and a valid name for %j", async (typed, suggestion) => {
  const { browser } = await atForm();
  const page = await submit(browser, typed);
  expect(textOf(page)).toContain(`“${typed}” cannot be a username`);
  expect(suggestionOn(page)).toBe(suggestion);
});

it("comes back with a free name when the choice is reserved, or taken in D1 or only in GoToSocial", async () => {
  world.configure({ RESERVED_USERNAMES: "admin" });
  await world.addLocalUser("local");
  await submit((await atForm(person("bea"))).browser, "bea");
  const { browser } = await atForm();
  for (const name of ["admin", "bea", "local", "local"]) {
    const page = await submit(browser, name);
    expect(textOf(page)).toContain(`“${name}” is taken.`);
    expect(suggestionOn(page)).toBe(`${name}1`);
  }
  expect(await world.outcome(browser, await submit(browser, "local1"))).toMatchObject({ username: "local1" });
});

it("suggests john2 when john1 is taken", async () => {
  for (const name of ["john", "john1"]) await submit((await atForm(person(name))).browser, name);
  expect(suggestionOn(await submit((await atForm()).browser, "john1"))).toBe("john2");
});

it("lets the owner of a name in, though someone else has found it taken", async () => {
  await world.addLocalUser("old_name", ann.email);
  expect((await submit((await atForm(person("bea"))).browser, "old_name")).status).toBe(422);
  const { browser } = await atForm();
  expect(await world.outcome(browser, await submit(browser, "old_name"))).toMatchObject({ username: "old_name" });
});

it("does not give the name on one person's form to another, who has begun in a second tab", async () => {
  const { browser, page } = await atForm();
  await world.arrive(person("bea"), { browser });
  const stale = await world.visit(browser, "/auth/username", { ...fieldsOn(page, "Continue"), username: "annie" });
  expect(failureOn(stale).error).toBe("sign_in_expired");
  expect(await world.outcome(browser, await submit(browser, "bea"))).toMatchObject({ username: "bea" });
});

it.each(["was lost", "came"])("reaches the app after a double click whose first reply %s", async (reply) => {
  const { browser, page } = await atForm();
  const [form, before] = [{ ...fieldsOn(page, "Continue"), username: "annie" }, browser.cookies];
  await browser.send(`${world.url}/auth/username`, form);
  if (reply === "was lost") browser.cookies = before;
  const { url } = await world.visit(browser, "/auth/username", form);
  const consent = await world.visit(browser, world.provider.approve(url, { claims: ann }));
  expect(await world.outcome(browser, consent)).toMatchObject({ username: "annie" });
});

it("can be cancelled, or left for another account with the app still waiting", async () => {
  const { browser, page } = await atForm();
  await world.arrive(person("bea"), { browser, from: linkOn(page, "Use another account") });
  expect(await world.outcome(browser, await submit(browser, "bea"))).toMatchObject({ username: "bea" });

  const cancelled = await atForm();
  await world.visit(cancelled.browser, "/auth/account/sign_out", fieldsOn(cancelled.page, "Cancel and sign out"));
  expect(failureOn(await submit(cancelled.browser, "annie")).error).toBe("sign_in_expired");
});

it("gives a name to one of two people who choose it at once", async () => {
  const browsers = [(await atForm()).browser, (await atForm(person("bea"))).browser];
  const pages = await Promise.all(browsers.map((browser) => submit(browser, "wanted")));
  expect(pages.map(({ status }) => status).sort()).toEqual([200, 422]);
  expect(world.origin.users()).toHaveLength(1);
});

it("takes an answer once, even from a copy of the cookies", async () => {
  const { browser } = await atForm();
  const copy = Object.assign(world.browser(), { cookies: [...browser.cookies] });
  await submit(browser, "annie");
  expect(failureOn(await submit(browser, "annie")).error).toBe("sign_in_expired");
  expect((await submit(copy, "other")).url).toContain(`${world.provider.issuer}/authorize`);
  expect((await world.visit(copy, "/auth/account")).status).toBe(401);
  expect(world.origin.users()).toMatchObject([{ username: "annie" }]);
});

it("refuses an answer after 30 minutes, without a sign-in, or from another site", async () => {
  const { browser } = await atForm();
  const crossSite = await browser.send(
    `${world.url}/auth/username`,
    { username: "x" },
    { Origin: "https://other.example.org" },
  );
  expect(failureOn(crossSite).error).toBe("cross_site_request");
  expect(failureOn(await submit(world.browser(), "annie")).error).toBe("sign_in_expired");
  world.clockOffset = 31 * MINUTE;
  expect(failureOn(await submit(browser, "annie")).error).toBe("sign_in_expired");
});

it("does not let a form that was left open into the account that its person made elsewhere", async () => {
  const { browser: shared, page } = await atForm();
  expect(textOf(page)).toContain("Signing in as ann@example.org");
  await submit((await atForm()).browser, "annie");
  expect((await submit(shared, "bea")).url).toContain(`${world.provider.issuer}/authorize`);
  expect((await world.visit(shared, "/auth/account")).status).toBe(401);
  expect(await world.signedInAtOrigin(shared.cookiesFor(new URL(world.url)))).toBeUndefined();
});

it("drops the form when someone else starts a sign-in in that browser", async () => {
  const { browser } = await atForm();
  await world.begin(browser);
  expect(failureOn(await submit(browser, "bea")).error).toBe("sign_in_expired");
});

it("refuses before it asks", async () => {
  expect(failureOn((await atForm({ ...ann, email_verified: false })).page).error).toBe("email_unverified");
});

it("does not let an old form bring back a role that the provider has taken since", async () => {
  const { browser: kept } = await atForm({ ...ann, groups: ["admins"] });
  await submit((await atForm()).browser, "annie");
  await submit(kept, "other");
  expect(await world.sql("select role from identities")).toEqual([{ role: "user" }]);
  expect(await world.sql("select * from events where kind = 'role_changed'")).toEqual([]);
});
