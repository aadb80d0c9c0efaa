import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { newKey } from "../support/mock-provider.ts";
import { person, useWorld } from "../support/world.ts";
import { refused, timesAsked } from "./support.ts";

const world = useWorld();
const ann = person("ann");
const ANN = { username: "ann" };
const DOCUMENT = "/.well-known/openid-configuration";
const redirectTo = (location) => () => new Response(null, { status: 302, headers: { Location: location } });
const down = () => new Response("Down", { status: 503 });

describe("the issuer", () => {
  const spellings = ["", "/", DOCUMENT].flatMap((typed) => ["", "/"].map((own) => [typed, own]));

  it.each(spellings)("may be typed ending in %j when the provider ends it in %j", async (typed, own) => {
    world.provider.metadata = { issuer: world.provider.issuer + own };
    world.configure({ OIDC_ISSUER: world.provider.issuer + typed });
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });

  it("keeps its people when the provider drops its final slash", async () => {
    world.provider.metadata = { issuer: `${world.provider.issuer}/` };
    await world.signIn(ann);
    world.provider.metadata = {};
    world.clockOffset = HOUR;
    expect(await world.signIn(person("renamed", { sub: ann.sub }))).toMatchObject(ANN);
  });

  it("is refused, with the reason, when all Entra tenants share it", async () => {
    world.provider.metadata = { issuer: `${world.server.url}/{tenantid}/v2.0` };
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /OIDC_ISSUER is shared by all Entra tenants/));
  });
});

describe("the document", () => {
  it("may be behind a redirect on the same origin", async () => {
    const { provider } = world;
    provider.override.discovery = (request, normal) =>
      request.url.endsWith("?moved") ? normal() : redirectTo("?moved")();
    expect(await world.signIn(ann)).toMatchObject(ANN);
    expect(timesAsked(provider, "discovery")).toBe(2);
  });

  it("is not followed to another origin", async () => {
    world.provider.override.discovery = redirectTo(world.origin.url + DOCUMENT);
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /redirects to another host/));
  });

  it("is not followed round a loop", async () => {
    world.provider.override.discovery = redirectTo(world.provider.issuer + DOCUMENT);
    expect(await world.signIn(ann)).toEqual(refused("provider_unavailable", /OIDC_ISSUER gave status 302/));
    expect(timesAsked(world.provider, "discovery")).toBe(4);
  });

  it("names the setting when a web page stands in its place", async () => {
    world.provider.override.discovery = () => new Response("<h1>Welcome</h1>");
    expect(await world.signIn(ann)).toEqual(refused("provider_unavailable", /OIDC_ISSUER gave no discovery document/));
  });

  it("must name an endpoint for tokens", async () => {
    world.provider.metadata = { token_endpoint: undefined };
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /has no https token_endpoint/));
  });

  it("must not send browsers to plain http", async () => {
    world.provider.metadata = { authorization_endpoint: "http://id.example.org/authorize" };
    const page = await world.begin(world.browser());
    expect(await world.outcome(undefined, page)).toEqual(refused("misconfigured", /no https authorization_endpoint/));
  });

  it("may have nonsense in the fields that a sign-in can do without", async () => {
    world.provider.metadata = { scopes_supported: null, end_session_endpoint: "", claims_supported: 7 };
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });
});

describe("while discovery is down", () => {
  it("fails if there never was a copy, and recovers at once", async () => {
    world.provider.override.discovery = down;
    expect(await world.signIn(ann)).toEqual(refused("provider_unavailable", /OIDC_ISSUER gave status 503/));
    world.provider.override = {};
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });

  it("serves the last good copy, says so, and asks again once a minute", async () => {
    await world.signIn(ann);
    world.provider.override.discovery = down;
    world.clockOffset = HOUR;
    expect(await world.signIn(ann)).toMatchObject(ANN);
    await expect.poll(() => world.logs.join()).toContain('"discovery_stale"');
    const asked = timesAsked(world.provider, "discovery");
    await world.signIn(ann);
    expect(timesAsked(world.provider, "discovery")).toBe(asked);

    world.provider.override = {};
    world.provider.metadata = { authorization_endpoint: `${world.provider.issuer}/new` };
    world.clockOffset += MINUTE;
    await expect.poll(async () => (await world.begin(world.browser())).url).toContain(`${world.provider.issuer}/new?`);
  });

  it("serves the last good copy in a fresh isolate too", async () => {
    await world.signIn(ann);
    await world.worker.restart();
    world.provider.override.discovery = down;
    world.clockOffset = HOUR;
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });
});

describe("in a fresh isolate", () => {
  /** Starts a sign-in and, once the provider has been asked `behind`, finishes it in another isolate. */
  async function signInCold(behind) {
    const browser = world.browser();
    await world.worker.restart();
    world.provider.calls = [];
    const { url } = await world.begin(browser);
    await expect.poll(() => world.provider.calls).toEqual(behind);
    // The copies are stored behind the reply too, and nothing shows when.
    await sleep(500);
    await world.worker.restart();
    world.provider.calls = [];
    return world.outcome(browser, await world.visit(browser, world.provider.approve(url, { claims: ann })));
  }

  it("the callback asks for the token alone: the first time, a moment later, and after a quiet week", async () => {
    const both = ["discovery", "jwks"];
    for (const [offset, behind] of [
      [0, both],
      [MINUTE, []],
      [7 * DAY, both],
    ]) {
      world.clockOffset = offset;
      expect(await signInCold(behind)).toMatchObject(ANN);
      expect(world.provider.calls).toEqual(["token"]);
    }
  });

  it("the start does not wait for discovery", async () => {
    await world.signIn(ann);
    await world.worker.restart();
    world.clockOffset = DAY;
    let answer;
    world.provider.override.discovery = (_request, normal) =>
      new Promise((resolve) => (answer = () => resolve(normal())));
    expect((await world.begin(world.browser())).url).toContain("/authorize?");
    await expect.poll(() => answer).toBeDefined();
    answer();
    expect(world.logs.join()).not.toContain("discovery_stale");
  });

  it("a rotated key is followed at once", async () => {
    await world.signIn(ann);
    world.provider.keys = [await newKey()];
    expect(await signInCold([])).toMatchObject(ANN);
  });

  it("keys that are an hour old vouch for nobody, even while no new ones can be had", async () => {
    await world.signIn(ann);
    world.provider.override.jwks = down;
    world.clockOffset = HOUR;
    expect(await signInCold(["discovery", "jwks"])).toEqual(refused("provider_unavailable", /did not give its keys/));
  });
});

describe("OIDC_DISCOVERY_URL", () => {
  it.each([`${DOCUMENT}?p=policy`, "/"])("finds a document that is not under its issuer, at %s", async (path) => {
    world.provider.metadata = { issuer: `${world.server.url}/shared/` };
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /give that address as OIDC_DISCOVERY_URL/));
    world.configure({ OIDC_ISSUER: world.provider.metadata.issuer, OIDC_DISCOVERY_URL: world.provider.issuer + path });
    expect(await world.signIn(ann)).toMatchObject(ANN);

    world.configure({ OIDC_ISSUER: `${world.server.url}/other` });
    expect(await world.signIn(ann)).toEqual(refused("misconfigured", /OIDC_ISSUER is not the issuer/));
  });
});

it.each(["discovery", "jwks", "token"])("names Cloudflare's challenge in front of %s", async (endpoint) => {
  world.provider.override[endpoint] = () =>
    new Response("Wait", { status: 403, headers: { "cf-mitigated": "challenge" } });
  expect(await world.signIn(ann)).toEqual(refused("misconfigured", /Cloudflare challenged.*Bot Fight Mode/));
});
