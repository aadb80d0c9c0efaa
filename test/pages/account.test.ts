import { describe, expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const atLab = { sub: "lab-1" };
const accountOf = (browser) => world.visit(browser, "/auth/account");
const unlink = (browser, { issuer }, { sub }) => world.visit(browser, "/auth/account/unlink", { issuer, subject: sub });

async function link(browser, provider, claims) {
  const { url } = await world.visit(browser, "/auth/account/link", { provider: provider.id });
  return world.visit(browser, provider.approve(url, { claims }));
}

it("shows handle, email, role, providers and the sign-ins that finished", async () => {
  await world.signIn({ ...ann, groups: ["admin"] });
  world.watch = ({ what }) => ({ fail: what.includes("/auth/callback?") });
  await world.signIn({ ...ann, groups: ["admin"] });
  world.watch = undefined;
  const text = textOf(await accountOf(await world.signedIn({ ...ann, groups: ["admin"] })));
  expect(text).toMatch(
    /Handle @ann@127.0.0.1:\d+ Email address ann@example.org Role Admin Sign out .* Ways to sign in Mock ID ann@example.org Last used/,
  );
  expect(/Recent sign-ins.*Lost a device/.exec(text)[0].match(/Mock ID/g)).toHaveLength(2);
});

it("sends every page with a strict policy, uncached, and with no script or outside address", async () => {
  const admin = await world.signedIn({ ...ann, groups: ["admin"] });
  world.configure({ PASSWORD_SIGN_IN: true });
  for (const path of [
    "account",
    "admin",
    "admin/roles",
    "admin/events",
    "admin/users/ann",
    "sign_in",
    "callback",
    "oidc/authorize",
  ]) {
    const { headers, text } = await world.visit(admin, `/auth/${path}`);
    expect(headers.get("Content-Security-Policy"), path).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
    expect(headers.get("Cache-Control"), path).toBe("no-store");
    expect(text, path).not.toMatch(/<script|(src|href|action)="(https?:)?\/\//);
  }
});

it("keeps a provider's error as text", async () => {
  const page = await world.arrive(ann, {
    query: { error: "access_denied", error_description: '<img src=x onerror="alert(1)">' },
  });
  expect(page.text).not.toContain("<img");
  expect(textOf(page)).toContain('access_denied: <img src=x onerror="alert(1)">');
});

describe("the session", () => {
  it("is needed, and a first visit gets a plain invitation to sign in", async () => {
    const page = await accountOf(world.browser());
    expect([page.status, textOf(page)]).toEqual([
      401,
      expect.stringMatching(/^Sign in Sign in to see your account at .* Sign in$/),
    ]);
  });

  it("is not given to someone whose hand-off fails", async () => {
    const browser = world.browser();
    world.watch = ({ what }) => ({ fail: what.includes("/oauth/finalize") });
    await world.signIn(ann, { browser });
    expect((await accountOf(browser)).status).toBe(401);
  });

  it("ends when someone starts another sign-in in that browser", async () => {
    const browser = await world.signedIn(ann);
    await world.signIn(person("bea", { email_verified: false }), { browser });
    expect((await accountOf(browser)).status).toBe(401);
  });

  it("ends after 30 minutes, whatever the browser keeps", async () => {
    const browser = await world.signedIn(ann);
    world.clockOffset = 29 * MINUTE;
    expect((await accountOf(browser)).status).toBe(200);
    world.clockOffset = 31 * MINUTE;
    expect((await accountOf(browser)).status).toBe(401);
  });

  it("ends at sign-out in every browser, and at GoToSocial's consent page too", async () => {
    const [other, browser] = [await world.signedIn(ann), world.browser()];
    await world.arrive(ann, { browser });
    expect((await world.visit(browser, "/auth/account/sign_out", {})).status).toBe(401);
    expect((await accountOf(other)).status).toBe(401);
    expect(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url)))).toBeUndefined();
  });

  it("ends at the provider too, where it has an end_session_endpoint", async () => {
    world.provider.metadata.end_session_endpoint = `${world.provider.issuer}/logout?tenant=1`;
    const { url } = await world.visit(await world.signedIn(ann), "/auth/account/sign_out", {});
    const query = Object.fromEntries(new URL(url).searchParams);
    expect(query).toEqual({
      tenant: "1",
      client_id: world.provider.clientId,
      id_token_hint: world.provider.issued.at(-1),
    });
  });

  it("fits a cookie however large the ID token is", async () => {
    for (const size of [1100, 1200, 20_000]) {
      const browser = await world.signedIn({ ...ann, padding: "x".repeat(size) });
      expect(Math.max(...browser.cookies.map(({ name, value }) => name.length + value.length))).toBeLessThan(4000);
    }
  });

  it.each(["https://other.example.org", "null", ""])(
    "does not serve a form posted from the origin %j",
    async (Origin) => {
      const browser = await world.signedIn(ann);
      expect(failureOn(await browser.send(`${world.url}/auth/account/sign_out`, {}, { Origin })).error).toBe(
        "cross_site_request",
      );
      expect((await accountOf(browser)).status).toBe(200);
    },
  );
});

describe("linking", () => {
  it("adds an identity whatever its address, which then opens the account", async () => {
    const provider = await world.addProvider("lab");
    expect(textOf(await link(await world.signedIn(ann), provider, atLab))).toMatch(/lab ID Last used/);
    expect(await world.signIn(atLab, { provider })).toMatchObject({ username: "ann" });
  });

  it("keeps the address of the first identity, whichever was used last, and follows that one's changes", async () => {
    const provider = await world.addProvider("lab");
    await link(await world.signedIn(ann), provider, person("desk"));
    expect(textOf(await accountOf(await world.signedIn(person("desk"), { provider })))).toContain(
      `Email address ${ann.email}`,
    );
    const moved = await world.signedIn({ ...ann, email: "new@example.org" });
    expect(textOf(await accountOf(moved))).toContain("Email address new@example.org");
  });

  it("says once that it is done, also when the provider's answer comes twice", async () => {
    const provider = await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    const { url } = await world.visit(browser, "/auth/account/link", { provider: "lab" });
    const callback = provider.approve(url, { claims: atLab });
    for (const _ of [1, 2]) expect(textOf(await world.visit(browser, callback))).toContain("lab ID is linked.");
    expect(textOf(await accountOf(browser))).not.toContain("is linked.");
  });

  it("has the provider ask who it is, and not answer for whoever is signed in there", async () => {
    await world.addProvider("lab");
    const { url } = await world.visit(await world.signedIn(ann), "/auth/account/link", { provider: "lab" });
    expect(new URL(url).searchParams.get("prompt")).toBe("login");
  });

  it("refuses an identity that belongs to someone else", async () => {
    const provider = await world.addProvider("lab");
    await link(await world.signedIn(person("bea")), provider, atLab);
    expect(failureOn(await link(await world.signedIn(ann), provider, atLab)).error).toBe("identity_in_use");
    expect(await world.signIn(atLab, { provider })).toMatchObject({ username: "bea" });
  });

  it("holds the identity to its provider's allow-lists", async () => {
    const provider = await world.addProvider("lab", { ALLOWED_GROUPS: "staff", ALLOWED_EMAIL_DOMAINS: "example.org" });
    const browser = await world.signedIn(ann);
    expect(failureOn(await link(browser, provider, person("x"))).error).toBe("not_allowed");
    expect(
      failureOn(await link(browser, provider, person("x", { groups: ["staff"], email_verified: false }))).error,
    ).toBe("email_unverified");
  });

  it("links to nobody when someone else has signed in to the browser meanwhile", async () => {
    const provider = await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    const { url } = await world.visit(browser, "/auth/account/link", { provider: "lab" });
    await world.signIn(person("bea"), { browser });
    expect(failureOn(await world.visit(browser, provider.approve(url, { claims: atLab }))).error).toBe(
      "sign_in_expired",
    );
    expect(await world.sql("select * from identities where subject = 'lab-1'")).toEqual([]);
  });
});

describe("unlinking", () => {
  it.each(["another", "its own"])(
    "survives a double click on %s identity, and says that apps stay signed in",
    async (which) => {
      const provider = await world.addProvider("lab");
      const [browser, other] = [await world.signedIn(ann), await world.signedIn(ann, { provider })];
      const target = which === "another" ? provider : world.provider;
      // The browser never sees the first reply.
      const cookies = [...browser.cookies];
      await unlink(browser, target, ann);
      const page = await unlink(Object.assign(browser, { cookies: [...cookies] }), target, ann);
      expect(textOf(page)).toMatch(/ID is unlinked\. Your apps stay signed in/);
      expect((await unlink(other, target, ann)).status).toBe(401);

      await world.visit(browser, "/auth/account/sign_out", {});
      expect((await accountOf(Object.assign(browser, { cookies }))).status).toBe(401);
    },
  );

  it("ends other sessions, and the identity is not linked again by email, only on purpose", async () => {
    const provider = await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    const other = await world.signedIn(ann, { provider });
    expect(textOf(await unlink(browser, provider, ann))).toContain("lab ID Not linked");
    expect((await accountOf(other)).status).toBe(401);
    expect(await world.signIn(ann, { provider })).toEqual({
      error: "email_in_use",
      cause: expect.stringContaining("unlinked"),
    });
    await link(browser, provider, ann);
    expect(await world.signIn(ann, { provider })).toMatchObject({ username: "ann" });
  });

  it.each([true, undefined])(
    "lets the identity's address leave with it (Ann's own is verified: %s)",
    async (email_verified) => {
      const provider = await world.addProvider("lab", { ALLOW_SIGN_UP: true });
      const atWork = person("desk");
      const browser = await world.signedIn({ ...ann, email_verified });
      await link(browser, provider, atWork);
      await world.signIn(atWork, { provider });
      expect(textOf(await unlink(browser, provider, atWork))).toContain("Email address ann@example.org");
      expect(await world.signIn(atWork, { provider })).toMatchObject({ username: "desk" });
    },
  );

  it("leaves an address proven when a remaining identity has proved it", async () => {
    const provider = await world.addProvider("lab");
    await unlink(await world.signedIn(ann).then(() => world.signedIn(ann, { provider })), provider, ann);
    expect(await world.signIn({ ...ann, sub: "new" }, { provider })).toMatchObject({ username: "ann" });
  });

  it("keeps the last identity, even against two requests at once", async () => {
    const provider = await world.addProvider("lab");
    const browser = await world.signedIn(ann);
    await link(browser, provider, atLab);
    await Promise.all([unlink(browser, provider, atLab), unlink(browser, world.provider, ann)]);
    expect(await world.sql("select * from identities")).toHaveLength(1);
  });

  it("does not count an identity at a provider that is no longer set up", async () => {
    const browser = await world.signedIn(ann);
    await link(browser, await world.addProvider("lab"), atLab);
    world.configure({ OIDC_PROVIDERS: undefined });
    expect(failureOn(await unlink(browser, world.provider, ann)).error).toBe("invalid_request");
  });

  it("does not reach another user's identity", async () => {
    await world.signIn(person("bea"));
    expect(failureOn(await unlink(await world.signedIn(ann), world.provider, person("bea"))).error).toBe(
      "invalid_request",
    );
    expect(await world.signIn(person("bea"))).toMatchObject({ username: "bea" });
  });
});
