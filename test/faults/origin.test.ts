import { expect, it } from "vitest";
import { watchCalls } from "../support/calls.ts";
import { failureOn } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const STEPS = [
  "/auth/sign_in",
  "/api/v1/apps",
  "/oauth/authorize",
  "/auth/callback",
  "/oauth/finalize",
  "/oauth/token",
  "/api/v1/accounts/verify_credentials",
].map((path) => `GoToSocial ${path}`);

it.each([
  ["429", { status: 429 }, "rate_limited"],
  ["502", { status: 502 }, "origin_unavailable"],
  ["503", { status: 503 }, "origin_unavailable"],
  ["a firewall's 403", { status: 403 }, "origin_misconfigured"],
  ["another server's page", { status: 200, body: "Welcome" }, "origin_misconfigured"],
  [
    "a redirect elsewhere",
    { status: 302, headers: { Location: "https://other.example.org/" } },
    "origin_misconfigured",
  ],
  ["over 1 MB", { status: 200, body: "x".repeat(1_100_000) }, "too_large"],
])("explains %s from GoToSocial at each step, and loses no name over it", async (_answer, reply, error) => {
  for (const step of STEPS) {
    watchCalls(world, (name) => (name === step ? { reply } : undefined));
    expect(await world.signIn(ann), step).toMatchObject({ error });
  }
  world.watch = undefined;
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
});

it.each(STEPS.slice(3, 5))("says to start again when GoToSocial restarts just before %s", async (step) => {
  watchCalls(world, (name, when) => (name === step && when === "before" ? world.restartOrigin() : undefined));
  expect(await world.signIn(ann)).toEqual({ error: "origin_unavailable", cause: expect.stringContaining("restart") });
  world.watch = undefined;
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
});

it("signs a refused browser out at GoToSocial even when the first try at that is rate-limited", async () => {
  const browser = world.browser();
  await world.signIn(ann);
  watchCalls(world, (name, when, nth) => {
    if (name === "GoToSocial clear" && nth === 1) return { reply: { status: 429 } };
    return { fail: name === "GoToSocial /auth/callback" && when === "after" };
  });
  expect(await world.signIn(ann, { browser })).toMatchObject({ error: "origin_unavailable" });
  expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
});

it("can see a browser that is left signed in, as the tests above rely on", async () => {
  const browser = world.browser();
  await world.arrive(ann, { browser });
  expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBe("ann");
});

it("takes a name as the person's own when their earlier sign-in creates it at the last moment", async () => {
  // The first sign-in gives up on GoToSocial, which has its claims and creates the account only during the second.
  let Cookie;
  world.watch = ({ what, headers }) => {
    if (what.endsWith("/oauth/finalize")) Cookie = headers.cookie;
    return { fail: what.endsWith("/oauth/finalize") };
  };
  expect(failureOn(await world.arrive(ann)).error).toBe("origin_unavailable");
  watchCalls(world, async (name, when) => {
    if (name !== "GoToSocial /oauth/finalize" || when !== "before") return;
    await world.browser().send(`${world.origin.url}/oauth/finalize`, { username: "ann" }, { Cookie });
  });
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  expect(await world.sql("select username, status from accounts")).toEqual([{ username: "ann", status: "confirmed" }]);
});

it("says how to migrate when D1 has no tables", async () => {
  await world.sql("alter table events rename to hidden");
  const outcome = await world.signIn(ann).finally(() => world.sql("alter table hidden rename to events"));
  expect(outcome).toEqual({ error: "storage_unavailable", cause: expect.stringContaining("migrations apply") });
});
