import { describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const start = (address) =>
  world.browser().send(`${world.url}/auth/sign_in`, undefined, { "CF-Connecting-IP": address });
const copyOf = (browser) => Object.assign(world.browser(), { cookies: structuredClone(browser.cookies) });
const isCarried = ({ name }) => name.includes("attempt-");

describe("the limit on starts", () => {
  it("refuses one address with Retry-After, and not its neighbour", async () => {
    world.configure({}, { limited: true });
    // The binding's window follows the clock, so 61 starts are sure to put 31 into one.
    const pages = await Promise.all(Array.from({ length: 61 }, () => start("192.0.2.1")));
    const refused = pages.find(({ status }) => status === 429);
    expect([failureOn(refused).error, refused.headers.get("Retry-After")]).toEqual(["rate_limited", "60"]);
    expect((await start("192.0.2.2")).status).toBe(302);
  });

  it("counts IPv6 by /64, and writes nothing for a start that it refuses", async () => {
    world.configure({}, { limited: true });
    const keys = [];
    world.watch = ({ what }) => {
      keys.push(what);
      return { value: { success: false } };
    };
    for (const address of ["2001:db8:0:1::1", "2001:0DB8::1:a:b:c:d", "2001:db8:0:2::1", "::1", "::ffff:192.0.2.1"])
      await start(address);
    expect(keys).toEqual(["2001:db8:0:1", "2001:db8:0:1", "2001:db8:0:2", "0:0:0:0", "192.0.2.1"]);
  });

  it.each([{ fail: true }, { hang: true }])("lets everyone in when the limiter does %j", async (fault) => {
    world.configure({}, { limited: true });
    world.at("limiter", fault);
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });
});

describe("when KV is out of quota", () => {
  function spendKv() {
    const calls = [];
    world.watch = ({ to }) => {
      calls.push(to);
      return { fail: to === "kv" };
    };
    return calls;
  }

  it("carries the attempt in an encrypted cookie, and spends nothing of D1 on a start", async () => {
    const calls = spendKv();
    const browser = world.browser();
    const { url } = await world.begin(browser);
    expect(calls).not.toContain("d1");
    const { value } = browser.cookies.find(isCarried);
    const nonce = new URL(url).searchParams.get("nonce");
    for (const part of value.split(".")) expect(Buffer.from(part, "base64url").toString()).not.toContain(nonce);
    expect(
      await world.outcome(browser, await world.visit(browser, world.provider.approve(url, { claims: ann }))),
    ).toMatchObject({ username: "ann" });
  });

  it("keeps the newest three attempts of a browser", async () => {
    spendKv();
    const browser = world.browser();
    const starts = [];
    for (let count = 0; count < 6; count++) starts.push((await world.begin(browser)).url);
    expect(browser.cookiesFor(new URL(world.url)).match(/attempt-/g)).toHaveLength(3);
    const page = await world.visit(browser, world.provider.approve(starts[3], { claims: ann }));
    expect(await world.outcome(browser, page)).toMatchObject({ username: "ann" });
  });

  it("refuses a carried attempt that is changed, too old or replayed", async () => {
    world.at("KV put", { fail: true });
    world.provider.reusableCodes = true;
    const browser = world.browser();
    const callback = world.provider.approve((await world.begin(browser)).url, { claims: ann });
    const [changed, late, replay] = [copyOf(browser), copyOf(browser), copyOf(browser)];
    const cookie = changed.cookies.find(isCarried);
    cookie.value = (cookie.value.startsWith("A") ? "B" : "A") + cookie.value.slice(1);
    expect(failureOn(await world.visit(changed, callback)).error).toBe("sign_in_expired");
    world.clockOffset = 16 * MINUTE;
    expect(failureOn(await world.visit(late, callback)).error).toBe("sign_in_expired");
    world.clockOffset = 0;
    expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });
    expect(failureOn(await world.visit(replay, callback)).cause).toBe("This sign-in was used already.");
  });
});

it("replays nothing when KV keeps a deleted attempt and the provider takes its code twice", async () => {
  world.at("KV delete", { fail: true });
  world.provider.reusableCodes = true;
  const browser = world.browser();
  const callback = world.provider.approve((await world.begin(browser)).url, { claims: ann });
  expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });

  await world.begin(browser);
  expect(failureOn(await world.visit(browser, callback))).toEqual({
    error: "sign_in_expired",
    cause: "This sign-in was used already.",
  });
  expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
  expect(await world.sql("select kind, failure from events")).toEqual([{ kind: "created", failure: null }]);
});
