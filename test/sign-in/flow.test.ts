import { describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");

async function callbackFor(browser, claims = ann) {
  return world.provider.approve((await world.begin(browser)).url, { claims });
}

function wait(browser, minutes) {
  browser.clockOffset += minutes * MINUTE;
  world.clockOffset += minutes * MINUTE;
}

describe("starting", () => {
  it("goes straight to the provider, with state, nonce and PKCE, and keeps them in KV for 15 minutes", async () => {
    const puts = [];
    world.watch = ({ to, when, args }) => void (to === "kv" && when === "before" && puts.push(args));
    const page = await world.browser().send(`${world.url}/auth/sign_in`);

    const target = new URL(page.headers.get("Location"));
    const query = Object.fromEntries(target.searchParams);
    expect(target.origin + target.pathname).toBe(`${world.provider.issuer}/authorize`);
    expect(query).toMatchObject({
      response_type: "code",
      redirect_uri: `${world.url}/auth/callback`,
      code_challenge_method: "S256",
    });
    expect(page.headers.get("Cache-Control")).toBe("no-store");
    expect(puts).toEqual([
      [expect.stringContaining(query.state), expect.stringContaining(query.nonce), { expirationTtl: 900 }],
    ]);
  });

  it("takes the callback's address from PUBLIC_URL, and binds the browser with a __Host- cookie on https", async () => {
    world.configure({ PUBLIC_URL: "https://social.example.org" });
    const page = await world
      .browser()
      .send(`${world.url}/auth/sign_in`, undefined, { "X-Forwarded-Host": "other.example.org" });
    expect(new URL(page.headers.get("Location")).searchParams.get("redirect_uri")).toBe(
      "https://social.example.org/auth/callback",
    );
    expect(page.headers.getSetCookie()).toEqual([
      expect.stringMatching(/^__Host-.*; Path=\/; HttpOnly; Secure; SameSite=Lax$/),
    ]);
  });

  it("names every setting at fault", async () => {
    world.configure({ OIDC_ISSUER: undefined, OIDC_SCOPES: "profile" });
    expect(await world.signIn(ann)).toEqual({
      error: "misconfigured",
      cause: "OIDC_ISSUER is required. OIDC_SCOPES must include openid and email.",
    });
  });

  it("asks the provider for another account when a refusal's link is followed", async () => {
    const browser = world.browser();
    const refused = await world.arrive({ ...ann, email_verified: false }, { browser });
    const left = await world.visit(browser, /href="([^"]*)">Try another account/.exec(refused.text)[1]);
    expect(new URL(left.url).searchParams.get("prompt")).toBe("login");
    const page = await world.visit(browser, world.provider.approve(left.url, { claims: person("bea") }));
    expect(await world.outcome(browser, page)).toMatchObject({ username: "bea" });
  });
});

describe("the callback", () => {
  it("sends the browser to GoToSocial's consent page and nowhere else, uncached", async () => {
    const browser = world.browser();
    const page = await browser.send(
      `${await callbackFor(browser)}&redirect_uri=https://other.example.org&next=//other.example.org`,
    );
    expect([page.status, page.headers.get("Location"), page.headers.get("Cache-Control")]).toEqual([
      302,
      expect.stringMatching(/^\/oauth\/authorize\?sign_in=[\w-]+$/),
      "no-store",
    ]);
  });

  it("works once", async () => {
    const browser = world.browser();
    const callback = await callbackFor(browser);
    expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });
    expect(failureOn(await world.visit(browser, callback)).error).toBe("sign_in_expired");
  });

  it("works only in the browser that began it, and another's try does not spoil it", async () => {
    const [browser, fresh, busy] = [world.browser(), world.browser(), world.browser()];
    const callback = await callbackFor(browser);
    await world.begin(busy);
    expect(failureOn(await world.visit(fresh, callback)).error).toBe("sign_in_expired");
    expect(failureOn(await world.visit(busy, callback))).toEqual({
      error: "sign_in_expired",
      cause: "This sign-in began in another browser.",
    });
    expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });
  });

  it.each(["", "?code=x", "?code=x&state=short", `?code=x&state=${"a".repeat(43)}`, `?state=${"a".repeat(5000)}`])(
    "refuses a state that it did not give out (%#)",
    async (query) => {
      const browser = world.browser();
      await world.begin(browser);
      expect(failureOn(await world.visit(browser, `/auth/callback${query}`)).error).toBe("sign_in_expired");
    },
  );

  it("lets in a person who spent five minutes at the provider, though GoToSocial's cookie ran out", async () => {
    const browser = world.browser();
    const callback = await callbackFor(browser);
    wait(browser, 5);
    expect(browser.cookiesFor(new URL(world.url))).not.toMatch(/(^|; )gotosocial-/);
    expect(await world.outcome(browser, await world.visit(browser, callback))).toMatchObject({ username: "ann" });
  });

  it("refuses an attempt of over 15 minutes, and the next one still reaches the app", async () => {
    const browser = world.browser();
    const callback = await callbackFor(browser);
    world.clockOffset = 16 * MINUTE;
    expect(failureOn(await world.visit(browser, callback))).toMatchObject({
      error: "sign_in_expired",
      cause: expect.stringContaining("15 minutes"),
    });
    browser.clockOffset = 16 * MINUTE;
    expect(await world.signIn(ann, { browser, from: "/auth/sign_in" })).toMatchObject({ username: "ann" });
  });

  it("writes nothing to D1 until the provider has vouched for someone", async () => {
    const calls = [];
    world.watch = ({ to }) => void calls.push(to);
    expect(await world.signIn(ann, { query: { error: "access_denied" } })).toMatchObject({ error: "provider_refused" });
    expect(await world.signIn({ ...ann, nonce: "another" })).toMatchObject({ error: "invalid_id_token" });
    expect(calls).toContain("kv");
    expect(calls).not.toContain("d1");
  });
});

describe("with no app waiting", () => {
  it("makes the account at a bare visit, and ends on the account page", async () => {
    const browser = world.browser();
    const page = await world.arrive(ann, { browser, from: "/auth/sign_in" });
    expect(page.url).toBe(`${world.url}/auth/account`);
    expect(textOf(page)).toMatch(/no app was waiting.*@ann@127.0.0.1:\d+ Email.*Role User.*Mock ID/);
    expect(world.origin.users()).toMatchObject([{ username: "ann" }]);

    expect(await world.signIn(ann, { browser })).toMatchObject({ username: "ann" });
    expect(textOf(await world.visit(browser, "/auth/account"))).not.toMatch(/no app/);
  });

  it("lets the older of two tabs finish the newer request, and sends the other to the account page", async () => {
    const browser = world.browser();
    const older = await callbackFor(browser);
    const newer = world.provider.approve(
      (await world.begin(browser, { from: world.client.authorizeUrl("newer") })).url,
      { claims: ann },
    );
    const consent = await world.visit(browser, older);
    expect(new URL((await world.visit(browser, consent.url, {})).url).searchParams.get("state")).toBe("newer");
    expect((await world.visit(browser, newer)).url).toBe(`${world.url}/auth/account`);
  });

  it("says so when GoToSocial restarted while the person was at the provider", async () => {
    const browser = world.browser();
    const callback = await callbackFor(browser);
    await world.restartOrigin();
    expect(textOf(await world.visit(browser, callback))).toContain("go back to it and sign in from there");
    expect(await world.signIn(ann, { browser })).toMatchObject({ username: "ann" });
  });
});

describe("a GoToSocial that is set up wrongly", () => {
  it.each([
    ["has OIDC off", () => null, "origin_misconfigured", "oidc-enabled: true"],
    ["uses another issuer", () => ({ issuer: world.provider.issuer }), "origin_misconfigured", "oidc-issuer: "],
    [
      "has allowed groups left over",
      () => ({ allowedGroups: ["staff"] }),
      "origin_misconfigured",
      "oidc-allowed-groups must be empty",
    ],
    [
      "has another secret",
      () => ({ clientSecret: "another" }),
      "origin_unavailable",
      "oidc-client-secret is HANDOFF_SECRET",
    ],
  ])("is named when it %s, and works once mended", async (_fault, oidc, error, advice) => {
    await world.restartOrigin(oidc());
    expect(await world.signIn(ann)).toEqual({ error, cause: expect.stringContaining(advice) });
    await world.restartOrigin();
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });

  it("is named when ORIGIN_URL leads back to the Worker", async () => {
    const browser = world.browser();
    const callback = await callbackFor(browser);
    world.configure({ ORIGIN_URL: undefined });
    const loop = { error: "origin_misconfigured", cause: expect.stringContaining("leads back to the Worker") };
    expect(failureOn(await world.visit(browser, callback))).toEqual(loop);
    expect(failureOn(await world.visit(browser, "/auth/other"))).toEqual(loop);
  });
});
