import { describe, expect, it } from "vitest";
import { APP_NAME } from "../../src/gotosocial/private-session.ts";
import { HOUR } from "../../src/lib/time.ts";
import { cli, dump } from "../operator/operator.ts";
import { importUsers } from "../support/api.ts";
import { watchCalls } from "../support/calls.ts";
import { failureOn } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const ADMIN = { groups: ["admin"] };
const ownTokens = () => world.origin.tokens().filter(({ app }) => app === APP_NAME);
const drift = async () => (await cli(world, "roles", "--json")).json.drift;

async function cutAt(call, moment, claims, nth = 1) {
  watchCalls(world, (name, when, count) => ({ fail: name === call && when === moment && count === nth }));
  expect(await world.signIn(claims)).toHaveProperty("error");
  world.watch = undefined;
}

async function callsOf(claims, options) {
  const calls = [];
  world.watch = (call) => void (call.when === "before" && calls.push(call));
  const outcome = await world.signIn(claims, options);
  world.watch = undefined;
  const toOrigin = calls.filter(({ what }) => what.includes(world.origin.url));
  return { outcome, calls, toOrigin, own: toOrigin.filter(({ headers }) => headers["user-agent"] === "gts-edge-auth") };
}

describe("the browser's session", () => {
  it("is never signed in as an account that is refused, at any moment of the callback", async () => {
    world.configure({ OIDC_LINK_BY_EMAIL: false });
    await world.addLocalUser("owner", ann.email);
    const browser = world.browser();
    const callback = world.provider.approve((await world.begin(browser)).url, { claims: ann });
    const seen = [];
    watchCalls(world, async (name, when) => {
      if (name !== "GoToSocial /auth/callback" || when !== "after") return;
      seen.push(await world.signedInAtOrigin(browser.cookiesFor(new URL(world.url))));
    });
    expect(failureOn(await world.visit(browser, callback)).error).toBe("email_in_use");
    expect(seen).toEqual([undefined]);
    expect(ownTokens()).toEqual([]);
  });

  it("does not link a confirmed user by address, even when GoToSocial has lost their id", async () => {
    await world.signIn(ann);
    await world.origin.update("ann", { email: "changed@example.org", externalId: "other" });
    await world.addLocalUser("newcomer", ann.email);
    await world.restartOrigin();
    // A new address takes the sign-in through a private session, which is cut off after GoToSocial has linked.
    await cutAt("GoToSocial /oauth/token", "before", { ...ann, email: "new@example.org" });
    expect(await world.signIn(ann)).toMatchObject({ error: "account_mismatch" });
  });
});

describe("what a sign-in asks of GoToSocial", () => {
  it("is two calls for a returning person, and no page is read for a new one", async () => {
    await world.signIn(person("first"));
    const { own, toOrigin, calls } = await callsOf(ann);
    expect(own.filter(({ what }) => what.endsWith("/oauth/authorize")).map(({ what }) => what.slice(0, 4))).toEqual([
      "POST",
    ]);
    // With the app's own five, these count towards GoToSocial's limit: docs/internals/security.md.
    expect([own.length, toOrigin.length]).toEqual([10, 15]);
    expect(calls.length).toBeLessThan(50);
    expect((await callsOf(ann)).own).toHaveLength(2);
  });

  it("stays within 50 subrequests when every name is taken", async () => {
    const calls = [];
    world.watch = ({ what, when, to, headers }) => {
      if (when === "before" && (to !== "http" || headers["user-agent"] === "gts-edge-auth")) calls.push(what);
      return what.endsWith("/oauth/finalize") ? { reply: { status: 200, body: "/oauth/finalize" } } : undefined;
    };
    expect(await world.signIn(ann)).toMatchObject({ cause: expect.stringContaining("Signing in again") });
    expect(calls.length).toBeLessThanOrEqual(50);
  });

  it("registers the Worker's app once, and again when GoToSocial has forgotten it", async () => {
    const registrations = async (name) => {
      const { outcome, own } = await callsOf(person(name));
      expect(outcome).toMatchObject({ username: name });
      return own.filter(({ what }) => what.endsWith("/api/v1/apps")).length;
    };
    expect([await registrations("a"), await registrations("b")]).toEqual([1, 0]);
    await world.origin.forgetApp(APP_NAME);
    expect([await registrations("c"), await registrations("d")]).toEqual([1, 0]);
  });

  it("is only to read, and a token that it could not revoke is ended by the scheduled job", async () => {
    world.watch = ({ what }) => ({ fail: what.endsWith("/oauth/revoke") });
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
    expect(ownTokens()).toHaveLength(1);
    world.watch = undefined;
    world.clockOffset = HOUR;
    await world.cron();
    expect(world.origin.tokens()).toEqual([{ username: "ann", app: "The demo app" }]);
    const { own } = await callsOf(person("bea"));
    expect(own.map(({ what }) => what).join()).toContain("scope=read%3Aaccounts,");
  });
});

describe("a crowd", () => {
  it("gets its names, with GoToSocial making at most four accounts at once", async () => {
    let [making, most] = [0, 0];
    watchCalls(world, async (name, when) => {
      if (name !== "GoToSocial /oauth/finalize") return;
      making += when === "before" ? 1 : -1;
      most = Math.max(most, making);
      if (when === "before") await new Promise((resolve) => setTimeout(resolve, 300));
    });
    const names = Array.from({ length: 12 }, (_, at) => `p${at}x`);
    const outcomes = await Promise.all(names.map((name) => world.signIn(person(name))));
    expect(outcomes.map(({ username }) => username)).toEqual(names);
    expect(most).toBeLessThanOrEqual(4);
  });

  it("is waited for longer than any other call", async () => {
    world.watch = ({ what }) => ({ hang: what.endsWith("/oauth/finalize") });
    expect((await world.signIn(ann)).cause).toContain("No answer in 90 s");
  });

  it("has doctor name what a cut has left, and no name that was simply taken", async () => {
    await world.addLocalUser("bea", "elsewhere@example.org");
    await world.signIn(person("bea"));
    await cutAt("GoToSocial /oauth/finalize", "after", ann);
    await world.origin.dropUser("ann");
    expect(await world.signIn(ann)).toMatchObject({ username: "ann1" });
    expect((await cli(world, "doctor")).out).toMatch(/warn +names .*no user: ann\. /);
  });
});

describe("GoToSocial's word on a role", () => {
  it("is heard after a first sign-in that was cut at the confirm", async () => {
    await world.signIn(person("other", ADMIN));
    await cutAt("sign-in.save", "before", person("ann", ADMIN), 3);
    await world.signIn(person("ann", ADMIN));
    await world.signIn(ann);
    expect(await drift()).toEqual([{ username: "ann", role: "user", originRole: "admin" }]);
  });

  it("is heard of an admin who is adopted by address", async () => {
    await world.signIn(person("other", ADMIN));
    await world.addLocalUser("old", ann.email);
    await world.origin.administer("promote", "old");
    await world.signIn(ann);
    expect(await drift()).toEqual([{ username: "old", role: "user", originRole: "admin" }]);
  });

  it("is not taken for granted of a would-be admin who was cut off", async () => {
    world.configure({ OIDC_LINK_BY_EMAIL: false });
    await world.signIn(person("ann", ADMIN));
    await cutAt("GoToSocial /oauth/finalize", "before", person("bea", ADMIN));
    await world.signIn(ann);
    expect(await drift()).toMatchObject([{ username: "ann", hold: "last_admin" }]);
  });
});

describe("an account that D1 does not know", () => {
  it("is found with no app waiting, so that a second provider's address changes nothing", async () => {
    await world.addLocalUser("old", ann.email);
    const provider = await world.addProvider("lab");
    const browser = world.browser();
    await world.arrive(ann, { browser, from: "/auth/sign_in" });
    const { url } = await world.visit(browser, "/auth/account/link", { provider: "lab" });
    await world.visit(browser, provider.approve(url, { claims: person("desk") }));
    expect(await world.signIn(person("desk"), { provider })).toMatchObject({ username: "old" });
  });

  it.each([false, true])("stays shut to an address whose flag is withheld (imported: %s)", async (isImported) => {
    world.provider.metadata.claims_supported = ["email_verified"];
    await world.addLocalUser("old", ann.email);
    if (isImported) await importUsers(world, world.origin.users());
    expect(await world.signIn({ ...ann, email_verified: undefined })).toMatchObject({ error: "email_in_use" });
    expect(await world.signIn(person("bea", { email_verified: undefined }))).toMatchObject({ username: "bea" });
    expect(await world.signIn({ ...ann, sub: "owner" })).toMatchObject({ username: "old" });
  });

  it("stays shut to someone who was cut off with its address, and comes back with a proven one", async () => {
    world.provider.metadata.claims_supported = ["email_verified"];
    await world.addLocalUser("old", ann.email);
    await cutAt("GoToSocial /auth/callback", "after", { ...ann, email_verified: undefined });
    const proven = { ...ann, email: "own@example.org" };
    expect(await world.signIn(proven)).toMatchObject({ error: "email_in_use" });
    expect(await world.signIn(proven)).toMatchObject({ username: "ann" });
  });
});

describe("a disabled account", () => {
  const desk = person("new", { email: "desk@example.org" });
  const prepare = {
    unknown: () => world.addLocalUser("old", desk.email),
    imported: () => prepare.unknown().then(() => importUsers(world, world.origin.users())),
    confirmed: () => world.signIn(person("old", { email: desk.email })),
  };

  it.each(Object.keys(prepare))("that is %s keeps no link to whoever brings its address", async (state) => {
    await prepare[state]();
    await world.origin.administer("disable", "old");
    const { users, identities } = await dump(world);
    expect(await world.signIn(desk)).toMatchObject({ error: "not_allowed" });
    const addresses = (rows) => rows.map(({ email, email_proven }) => [email, email_proven]);
    const after = await dump(world);
    expect([addresses(after.users), after.identities]).toEqual([addresses(users), identities]);
    expect(await world.signIn(person("new"))).toMatchObject({ username: "new" });
  });

  it("keeps its address when its own user comes with another", async () => {
    await world.signIn(ann);
    await world.origin.administer("disable", "ann");
    expect(await world.signIn({ ...ann, email: "new@example.org" })).toMatchObject({ error: "not_allowed" });
    expect(await world.sql("select email, proven_email from users, identities")).toEqual([
      { email: ann.email, proven_email: ann.email },
    ]);
  });

  it("is logged as refused under the id on the error page, and is no last sign-in", async () => {
    await world.signIn(ann);
    const before = await world.sql("select last_sign_in_at from identities");
    await world.origin.administer("disable", "ann");
    for (const _ of ["heard at the dead end", "asked in private"]) {
      const browser = world.browser();
      const id = /id="request">([\w-]+)/.exec((await world.arrive(ann, { browser })).text)[1];
      expect(await world.sql("select kind, failure from events where request_id = ? and failure != ''", id)).toEqual([
        { kind: "refused", failure: expect.stringContaining("suspended or disabled") },
      ]);
      expect((await world.visit(browser, "/auth/account")).status).toBe(401);
    }
    expect(await world.sql("select last_sign_in_at from identities")).toEqual(before);
  });

  it("is not believed in on the word of a visit to the dead end", async () => {
    const browser = world.browser();
    await world.arrive(ann, { browser });
    await world.visit(browser, "/auth/account_disabled");
    expect(await world.sql("select kind, reported_closure from events, accounts")).toEqual([
      { kind: "created", reported_closure: null },
    ]);
  });
});

it("logs a failure that comes after the provider has vouched, and before any user", async () => {
  await world.restartOrigin(null);
  await world.signIn(ann);
  expect(await world.sql("select kind, email, failure from events")).toEqual([
    { kind: "failed", email: ann.email, failure: expect.stringContaining("oidc-enabled") },
  ]);
});

it("sets the display name once, when asked to, and signs in even if that fails", async () => {
  const nameOf = async (claims) => (await callsOf(claims)).own.filter(({ what }) => what.startsWith("PATCH")).length;
  expect(await nameOf(person("off", { name: "Off" }))).toBe(0);
  world.configure({ OIDC_DISPLAY_NAME_CLAIM: "name" });
  expect([await nameOf({ ...ann, name: "Ann Lée" }), await nameOf({ ...ann, name: "Other" })]).toEqual([1, 0]);
  expect(world.origin.displayNameOf("ann")).toBe("Ann Lée");
  world.watch = ({ what }) => ({ fail: what.startsWith("PATCH") });
  expect(await world.signIn(person("bea", { name: "Bea" }))).toMatchObject({ username: "bea" });
});

describe("D1", () => {
  const FAULTS = ["D1_ERROR: Network connection lost.", "D1 DB reset because its code was updated."];

  it.each([
    [FAULTS[0], "before"],
    [FAULTS[1], "after"],
  ])("is asked again after %j, %s each batch took effect", async (fault, moment) => {
    watchCalls(world, (name, when, nth) => ({
      fail: name === "sign-in.save" && when === moment && nth % 2 === 1 && fault,
    }));
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
    expect(await world.sql("select kind from events")).toEqual([{ kind: "created" }]);
    await expect.poll(() => world.logs.join()).toMatch(/d1_retry.*(connection lost|code was updated)/);
  });

  it("is not blamed on its quota when the fault lasts", async () => {
    world.watch = ({ to }) => ({ fail: to === "d1" && FAULTS[0] });
    expect((await world.signIn(ann)).cause).toMatch(/^D1 was interrupted \(Network connection lost\)/);
  });
});
