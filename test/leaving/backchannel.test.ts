import { UnsecuredJWT } from "jose";
import { expect, it } from "vitest";
import { HOUR, MINUTE } from "../../src/lib/time.ts";
import { newKey } from "../support/mock-provider.ts";
import { person, useWorld } from "../support/world.ts";
import { appsIn, runs } from "./support.ts";

const world = useWorld();
const ann = person("ann", { sid: "laptop" });
const isOpen = async (browser) => (await world.visit(browser, "/auth/account")).status === 200;

async function post(token) {
  const body = new URLSearchParams({ logout_token: await token });
  const { status, headers } = await fetch(`${world.url}/auth/backchannel-logout`, { method: "POST", body });
  expect(headers.get("Cache-Control")).toBe("no-store");
  return status;
}

it.each([{ sub: ann.sub }, { sid: "laptop" }])(
  "ends the page sessions by %j at any provider, and no app",
  async (names) => {
    const provider = await world.addProvider("lab", { ALLOW_SIGN_UP: true });
    const browser = await world.signedIn(ann, { provider });
    await world.signedIn({ ...ann, sid: "phone" }, { provider });
    const other = await world.signedIn({ ...ann, email: "other@example.org" });
    expect(await post(provider.logoutToken(names))).toBe(200);
    expect([await isOpen(browser), await isOpen(other), appsIn(world)]).toEqual([false, true, { ann: 2, ann1: 1 }]);
  },
);

it("refuses a token whose algorithm is not that of the provider's ID tokens, and follows a change of theirs", async () => {
  const { provider } = world;
  provider.keys = [await newKey("RS256"), await newKey("ES256")];
  const browser = await world.signedIn(ann);
  provider.keys.reverse();
  // The algorithm is noted after the callback's reply.
  await expect.poll(() => post(provider.logoutToken({ sub: "nobody" }))).toBe(400);
  expect([await post(provider.logoutToken({ sub: ann.sub })), await isOpen(browser)]).toEqual([400, true]);

  await world.signIn(person("bob"));
  await expect.poll(() => post(provider.logoutToken({ sub: ann.sub }))).toBe(200);
  expect(await isOpen(browser)).toBe(false);
});

it("makes the re-check due", async () => {
  world.configure({ OIDC_RECHECK: "30d" });
  await world.signIn(ann);
  world.provider.disable(ann.sub);
  await post(world.provider.logoutToken({ sub: ann.sub }));
  await runs(world, 2, HOUR);
  expect(appsIn(world)).toEqual({});
});

it("ends apps with OIDC_LOGOUT_ENDS_APPS, and does nothing for a replay or a stranger", async () => {
  world.configure({ OIDC_LOGOUT_ENDS_APPS: true });
  await world.signIn(ann);
  const token = world.provider.logoutToken({ sub: ann.sub });
  await post(token);
  await expect
    .poll(() => world.sql("select detail from events where kind = 'apps_ended'"))
    .toEqual([{ detail: "logged_out" }]);
  const browser = await world.signedIn(ann);
  expect([await post(token), await post(world.provider.logoutToken({ sub: "nobody" }))]).toEqual([200, 200]);
  expect([await isOpen(browser), appsIn(world)]).toEqual([true, { ann: 1 }]);
});

it("remembers a token for as long as it would be taken", async () => {
  await world.signIn(ann);
  const token = world.provider.logoutToken({ sub: ann.sub, exp: 1e10 });
  await post(token);
  await runs(world, 1, 10 * MINUTE);
  const browser = await world.signedIn(ann);
  expect([await post(token), await isOpen(browser)]).toEqual([200, true]);
  await runs(world, 1, 2 * MINUTE);
  expect([await post(token), await isOpen(browser)]).toEqual([400, true]);
});

it("refuses what is no logout token of a provider's, and changes nothing", async () => {
  const browser = await world.signedIn(ann);
  const { provider } = world;
  const wrong = [
    { nonce: "n" },
    { events: undefined },
    { events: { other: {} } },
    { aud: "other" },
    { iss: "https://other.example.org" },
  ];
  const tokens = [
    "",
    provider.logoutToken({ sub: ann.sub }, (payload) => new UnsecuredJWT(payload).encode()),
    ...wrong.map((claims) => provider.logoutToken({ sub: ann.sub, ...claims })),
  ];
  for (const token of tokens) expect(await post(token)).toBe(400);
  expect(await isOpen(browser)).toBe(true);
});

it("refuses no logout of a loop, bounds what that writes, and still takes the first one after a sign-in", async () => {
  await world.signIn(ann);
  const logOut = () => post(world.provider.logoutToken({ sub: ann.sub }));
  for (let count = 0; count < 13; count++) expect(await logOut()).toBe(200);
  expect(await world.sql("select 1 from events where kind = 'logged_out'")).toHaveLength(10);
  const browser = await world.signedIn(ann);
  expect([await logOut(), await isOpen(browser)]).toEqual([200, false]);
});
