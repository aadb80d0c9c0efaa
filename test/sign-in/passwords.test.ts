import { describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { PASSWORD, person, useWorld } from "../support/world.ts";

const world = useWorld();
const login = { username: "bot@example.org", password: PASSWORD };
const FORM = /<form[^>]* action="\/auth\/sign_in"/;

async function atForm(browser) {
  await world.addLocalUser("bot");
  const page = await world.visit(browser, world.client.authorizeUrl());
  expect(page.text).toMatch(FORM);
  return page;
}

function watchOrigin() {
  const calls = [];
  world.watch = (call) => void (call.to === "http" && call.when === "before" && calls.push(call));
  return calls;
}

describe("with OIDC on", () => {
  it("refuses a password post however its path is spelled", async () => {
    const calls = watchOrigin();
    const paths = [
      "/auth/sign_in",
      "/auth%2Fsign_in",
      "/auth%2fsign%5Fin",
      "/%61uth/sign_in",
      "/auth/%73ign_in?x=1",
      "/auth/sign_in/",
      "/auth//sign_in",
      "/AUTH/Sign_In",
      "/auth%252Fsign_in",
      "/auth/x%2F..%2Fsign_in",
      "/auth/oidc/..%2Fsign_in",
      "/auth/2fa",
      "/auth%2F2fa",
    ];
    for (const path of paths) {
      expect(failureOn(await world.browser().send(world.url + path, login)).error, path).toBe(
        "password_sign_in_disabled",
      );
    }
    expect((await fetch(`${world.url}/auth/sign_in`, { method: "PUT", body: "x" })).status).toBe(403);
    // The error page may ask for the site's title.
    expect(calls.filter(({ what }) => !what.endsWith("/api/v2/instance"))).toEqual([]);
  });

  it.each(["/auth/sign_in", "/auth%2Fsign_in", "/%61uth/sign_in"])(
    "is all that stops it: GoToSocial itself takes a password at %s",
    async (path) => {
      await world.addLocalUser("bot");
      expect((await world.browser().send(world.origin.url + path, login)).headers.get("Location")).toBe(
        "/oauth/authorize",
      );
    },
  );

  it.each([
    [{ OIDC_ISSUER: undefined }, "password_sign_in_disabled"],
    [{ OIDC_ENABLED: "ture" }, "misconfigured"],
    [{ PASSWORD_SIGN_IN: "maybe" }, "misconfigured"],
  ])("keeps the door shut with the faulty settings %j", async (settings, error) => {
    world.configure(settings);
    expect(failureOn(await world.visit(world.browser(), "/auth/sign_in", login)).error).toBe(error);
  });

  it("shows no password form at the issuer's authorize endpoint", async () => {
    expect(failureOn(await world.visit(world.browser(), "/auth/oidc/authorize")).error).toBe(
      "password_sign_in_disabled",
    );
  });

  it("passes the rest on as it came, with the visitor's address", async () => {
    const calls = watchOrigin();
    const headers = { Cookie: "a=b", "CF-Connecting-IP": "192.0.2.7", "X-Forwarded-For": "198.51.100.1" };
    for (const path of ["/auth/Other%2Fpath?x=%20", "/authors", "//127.0.0.1:9/auth"]) {
      const page = await world.browser().send(world.url + path, undefined, headers);
      expect(page.headers.has("X-Error-Code")).toBe(false);
      expect(calls.at(-1)).toMatchObject({
        what: `GET ${world.origin.url}${path}`,
        headers: { cookie: "a=b", "x-forwarded-for": "192.0.2.7" },
      });
    }
  });
});

describe("with OIDC off", () => {
  const OFF = {
    OIDC_ENABLED: undefined,
    OIDC_ISSUER: undefined,
    OIDC_CLIENT_SECRET: undefined,
    DB: null,
    SIGN_INS: null,
  };

  it("is ordinary password sign-in, and needs no other setting", async () => {
    world.configure({ ...OFF, HANDOFF_SECRET: undefined, SIGNING_KEY: undefined });
    await world.restartOrigin(null);
    const browser = world.browser();
    await atForm(browser);
    expect(await world.outcome(browser, await world.visit(browser, "/auth/sign_in", login))).toMatchObject({
      username: "bot",
    });
  });

  it("shows a password form of its own while GoToSocial still points here", async () => {
    world.configure(OFF);
    await world.restartOrigin();
    const browser = world.browser();
    expect((await atForm(browser)).url).toContain("/auth/oidc/authorize?");
    expect(await world.outcome(browser, await world.visit(browser, "/auth/sign_in", login))).toMatchObject({
      username: "bot",
    });
  });
});

describe("with PASSWORD_SIGN_IN", () => {
  it("offers the provider and a password form, which works after ten minutes", async () => {
    world.configure({ PASSWORD_SIGN_IN: true });
    const browser = world.browser();
    expect(textOf(await atForm(browser))).toContain("Continue with Mock ID");
    browser.clockOffset = 10 * MINUTE;
    expect((await world.visit(browser, "/auth/sign_in", { ...login, password: "wrong" })).status).toBe(401);
    expect(await world.outcome(browser, await world.visit(browser, "/auth/sign_in", login))).toMatchObject({
      username: "bot",
    });
    expect(await world.signIn(person("ann"))).toMatchObject({ username: "ann" });
  });

  it("passes GoToSocial's second factor through", async () => {
    world.configure({ PASSWORD_SIGN_IN: true });
    await world.addLocalUser("bot");
    await world.origin.enableSecondFactor("bot");
    const browser = world.browser();
    await world.visit(browser, world.client.authorizeUrl());
    expect((await world.visit(browser, "/auth/sign_in", login)).text).toContain('action="/auth/2fa"');
    expect(await world.outcome(browser, await world.visit(browser, "/auth/2fa", { code: PASSWORD }))).toMatchObject({
      username: "bot",
    });
  });

  it("still leads to passwords when the provider's settings are broken", async () => {
    world.configure({ PASSWORD_SIGN_IN: true, OIDC_ISSUER: undefined });
    await world.addLocalUser("bot");
    const browser = world.browser();
    const error = await world.visit(browser, world.client.authorizeUrl());
    expect((await world.visit(browser, /href="([^"]*)">Use a password/.exec(error.text)[1])).text).toMatch(FORM);
    expect(await world.outcome(browser, await world.visit(browser, "/auth/sign_in", login))).toMatchObject({
      username: "bot",
    });
  });

  it("refuses a form of over 16 KB", async () => {
    world.configure({ PASSWORD_SIGN_IN: true });
    expect(
      failureOn(await world.visit(world.browser(), "/auth/sign_in", { ...login, password: "x".repeat(17_000) })).error,
    ).toBe("too_large");
  });
});
