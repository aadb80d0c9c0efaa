import { describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, fieldsOn, linkOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const accountOf = (browser) => world.visit(browser, "/auth/account");
const signOut = (browser, form = {}) => world.visit(browser, "/auth/account/sign_out", form);
const queryOf = ({ url }) => Object.fromEntries(new URL(url).searchParams);
const promptAt = async (browser, provider = world.provider) => queryOf(await world.begin(browser, { provider })).prompt;
const stillOpen = (page) => textOf(page).match(/\w+ ID(?= may still let this browser in)/g) ?? [];

function withLogout(provider = world.provider) {
  provider.metadata.end_session_endpoint = `${provider.issuer}/logout`;
  return provider.metadata.end_session_endpoint;
}

it.each([
  ["after 30 minutes", (browser) => (world.clockOffset = browser.clockOffset = 31 * MINUTE)],
  ["after a sign-out elsewhere", async () => signOut(await world.signedIn(ann))],
  ["at the second half of a double click", (browser) => signOut(browser)],
])("still signs out at the provider %s", async (_when, meanwhile) => {
  const logout = withLogout();
  const browser = await world.signedIn(ann);
  const hint = world.provider.issued.at(-1);
  await meanwhile(browser);
  const page = await signOut(browser);
  expect([page.url.split("?")[0], queryOf(page).id_token_hint]).toEqual([logout, hint]);
  expect(await promptAt(browser)).toBe("login");
});

it("does not call a session that has only run out signed out", async () => {
  const browser = await world.signedIn(ann);
  world.clockOffset = 31 * MINUTE;
  const page = await accountOf(browser);
  expect(textOf(page)).toMatch(/^Sign in Sign in to see your account.*Sign out Use another account$/);
  expect(stillOpen(page)).toEqual(["Mock ID"]);
});

it("names each provider that was used, with its logout if it has one", async () => {
  const [logout, lab] = [withLogout(), await world.addProvider("lab"), await world.addProvider("unused")];
  const browser = await world.signedIn(ann);
  await world.signIn(person("bea", { email_verified: false }), { browser, provider: lab });
  const page = await signOut(browser);
  expect(stillOpen(page)).toEqual(["lab ID", "Mock ID"]);
  expect(textOf(page)).toContain("Sign out at lab ID too, on its own site.");
  expect(linkOn(page, "Sign out at Mock ID too")).toContain(logout);
});

it("asks each provider for a fresh login until it has had one", async () => {
  const lab = await world.addProvider("lab");
  const browser = await world.signedIn(ann);
  await signOut(browser);
  await world.signIn(ann, { browser, query: { error: "access_denied" } });
  expect(await promptAt(browser)).toBe("login");
  await world.signIn(person("bea"), { browser });
  expect([await promptAt(browser), await promptAt(browser, lab)]).toEqual([undefined, "login"]);
});

it("spoils a sign-in that was under way", async () => {
  const browser = await world.signedIn(ann);
  const callback = world.provider.approve((await world.begin(browser)).url, { claims: ann });
  await signOut(browser);
  await world.begin(browser);
  expect(failureOn(await world.visit(browser, callback)).error).toBe("sign_in_expired");
});

it("comes back from the provider with OIDC_LOGOUT_RETURN, and believes only its own state", async () => {
  withLogout();
  world.configure({ OIDC_LOGOUT_RETURN: true });
  const browser = await world.signedIn(ann);
  const { post_logout_redirect_uri: back, state } = queryOf(await signOut(browser));
  expect(back).toBe(`${world.url}/auth/account/signed_out`);
  expect(stillOpen(await world.visit(browser, `${back}?state=another`))).toEqual(["Mock ID"]);
  const page = await world.visit(browser, `${back}?state=${state}`);
  expect([textOf(page), stillOpen(page)]).toEqual([expect.stringMatching(/^You are signed out/), []]);
});

it.each([{ fail: true }, { hang: true }])(
  "closes the browser and says what is left when D1 is down: %j",
  async (cut) => {
    const browser = await world.signedIn(ann);
    world.watch = ({ to }) => to === "d1" && cut;
    expect(textOf(await signOut(browser))).toMatch(/^You are signed out.*your other browsers may show these pages/);
    world.watch = undefined;
    expect((await accountOf(browser)).status).toBe(401);
  },
);

it("takes the consent page's cookie away without waiting for GoToSocial", async () => {
  const browser = world.browser();
  await world.arrive(ann, { browser });
  let answer;
  const late = new Promise((resolve) => (answer = resolve));
  world.at("GoToSocial clear", late);
  expect(textOf(await signOut(browser))).toMatch(/^You are signed out/);
  expect(browser.cookiesFor(new URL(world.url))).not.toContain("gotosocial-");
  answer();
});

it("writes once to D1, however often the same cookies are sent", async () => {
  const browser = await world.signedIn(ann);
  const { cookies } = browser;
  for (let times = 0; times < 3; times++) await signOut(Object.assign(browser, { cookies }));
  expect(await world.sql("select session_epoch from users")).toEqual([{ session_epoch: 1 }]);
});

it("leaves another's other browsers alone when the button was on the last person's page", async () => {
  const [browser, elsewhere] = [await world.signedIn(ann), await world.signedIn(person("bea"))];
  const form = fieldsOn(await accountOf(browser), "Sign out");
  await world.signIn(person("bea"), { browser });
  await signOut(browser, form);
  expect([(await accountOf(browser)).status, (await accountOf(elsewhere)).status]).toEqual([401, 200]);
});

it("leads on to another account's page", async () => {
  withLogout();
  const browser = await world.signedIn(ann);
  const left = await signOut(browser, fieldsOn(await accountOf(browser), "Use another account"));
  expect(queryOf(left).prompt).toBe("login");
  expect(textOf(await world.visit(browser, world.provider.approve(left.url, { claims: person("bea") })))).toMatch(
    /^Your account Handle @bea@/,
  );
});

describe("Sign out everywhere", () => {
  const press = (browser, form = {}) => world.visit(browser, "/auth/account/sign_out_everywhere", form);
  const DONE = /^You are signed out Your apps are signed out too.*Go to Mock ID and sign that device out there too/;
  const loggedIn = (minutesAgo) => ({ ...ann, auth_time: Math.floor((Date.now() - minutesAgo * MINUTE) / 1000) });

  it("sends an older login back once, and lets a fresh one on to its app", async () => {
    await press(await world.signedIn(ann));
    const phone = world.browser();
    const sentBack = await world.arrive(loggedIn(5), { browser: phone });
    expect(queryOf(sentBack).prompt).toBe("login");
    expect((await accountOf(phone)).status).toBe(401);
    const page = await world.visit(phone, world.provider.approve(sentBack.url, { claims: loggedIn(0) }));
    expect(await world.outcome(phone, page)).toMatchObject({ username: "ann" });
  });

  it("refuses a login that is still old, and admits one with no auth_time", async () => {
    await press(await world.signedIn(ann));
    const phone = world.browser();
    const sentBack = await world.arrive(loggedIn(5), { browser: phone });
    const page = await world.visit(phone, world.provider.approve(sentBack.url, { claims: loggedIn(5) }));
    expect(textOf(page)).toMatch(/as ann@example.org\. Sign out at Mock ID first/);
    expect(await world.signedInAtOrigin(phone.cookiesFor(new URL(world.url)))).toBeUndefined();
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });

  it("leaves an old login alone after a plain sign-out", async () => {
    await signOut(await world.signedIn(ann));
    expect(await world.signIn(loggedIn(5))).toMatchObject({ username: "ann" });
  });

  it("says that nothing was done once the session has ended, and carries on after a sign-in", async () => {
    const browser = await world.signedIn(ann);
    world.clockOffset = 31 * MINUTE;
    const page = await press(browser);
    expect([page.status, textOf(page)]).toEqual([401, expect.stringMatching(/^Nothing was signed out/)]);
    const question = await world.arrive(ann, { browser, from: linkOn(page, "Sign in") });
    expect([textOf(question), world.origin.tokens().length]).toEqual([
      expect.stringMatching(/^Sign out everywhere\?/),
      1,
    ]);
    expect(textOf(await press(browser, fieldsOn(question, "Sign out everywhere")))).toMatch(DONE);
    expect(world.origin.tokens()).toEqual([]);
  });

  it("stays true after a double click and a reload, until the person signs in again", async () => {
    const browser = await world.signedIn(ann);
    const cookies = [...browser.cookies];
    await press(browser);
    const page = await press(Object.assign(browser, { cookies }));
    for (const each of [page, await world.visit(browser, page.url)]) expect(textOf(each)).toMatch(DONE);
    await world.signIn(ann);
    expect(textOf(await world.visit(browser, page.url))).not.toMatch(DONE);
    expect(textOf(await press(browser))).toMatch(/^Nothing was signed out/);
  });
});
