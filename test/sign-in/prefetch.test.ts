import { expect, it } from "vitest";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");

const PREFETCHES = [
  { headers: { "Sec-Purpose": "prefetch" } },
  { headers: { "Sec-Purpose": "prefetch;prerender" } },
  { headers: { Purpose: "prefetch" } },
  { headers: { "X-Purpose": "preview" } },
  { headers: { "X-Moz": "prefetch" } },
  { method: "HEAD" },
];

function prefetch(browser, url, { method, headers }) {
  return fetch(url, { method, redirect: "manual", headers: { ...headers, Cookie: browser.cookiesFor(new URL(url)) } });
}

it("signs in a browser that has prefetched the callback, in every way that browsers do", async () => {
  const browser = world.browser();
  const callback = world.provider.approve((await world.begin(browser)).url, { claims: ann });
  for (const way of PREFETCHES) {
    const { status, headers } = await prefetch(browser, callback, way);
    expect([status, headers.get("Cache-Control")], JSON.stringify(way)).toEqual([400, "no-store"]);
  }
  expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });
});

it("lets a prefetch of any page touch no storage and no cookie", async () => {
  world.configure({ PASSWORD_SIGN_IN: true });
  const browser = await world.signedIn(person("ada", { groups: ["admin"] }));
  const stored = [];
  world.watch = ({ to }) => void (to !== "http" && stored.push(to));
  const pages = ["sign_in", "oidc/authorize", "2fa", "trial", "account/signed_out", "account_disabled", "admin/roles"];
  for (const page of pages) {
    for (const way of [PREFETCHES[0], { method: "HEAD" }]) {
      const { status, headers } = await prefetch(browser, `${world.url}/auth/${page}`, way);
      expect([status, headers.getSetCookie()], page).toEqual([400, []]);
    }
  }
  expect(stored).toEqual([]);
});

it("still answers a monitor's HEAD, and a script's Sec-Fetch-Mode", async () => {
  expect((await fetch(`${world.url}/auth/health`, { method: "HEAD" })).status).toBe(200);
  const browser = world.browser();
  browser.headers["Sec-Fetch-Mode"] = "cors";
  expect(await world.signIn(ann, { browser })).toMatchObject({ username: "ann" });
});
