import { describe, expect, it } from "vitest";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";
import { refused, timesAsked } from "./support.ts";

const world = useWorld();
const ann = person("ann");

describe("iss on the callback (RFC 9207)", () => {
  it("is taken when it is the provider's", async () => {
    world.provider.metadata = { authorization_response_iss_parameter_supported: true };
    expect(await world.signIn(ann, { query: { iss: world.provider.issuer } })).toMatchObject({ username: "ann" });
  });

  it("keeps another issuer's code from being sent to the provider", async () => {
    expect(await world.signIn(ann, { query: { iss: "https://other.example.org" } })).toEqual(
      refused("invalid_id_token", /callback was refused: unexpected "iss"/),
    );
    expect(timesAsked(world.provider, "token")).toBe(0);
  });

  it("is required of a provider that promises it", async () => {
    world.provider.metadata = { authorization_response_iss_parameter_supported: true };
    expect(await world.signIn(ann)).toEqual(refused("invalid_id_token", /"iss".* missing/));
  });

  it("is not required of an error, which is only shown", async () => {
    world.provider.metadata = { authorization_response_iss_parameter_supported: true };
    expect(await world.signIn(ann, { query: { error: "access_denied" } })).toEqual(
      refused("provider_refused", /refused the sign-in/),
    );
  });

  it("keeps another issuer's error from being shown as the provider's", async () => {
    const query = { iss: "https://other.example.org", error: "access_denied", error_description: "Call us" };
    const page = await world.arrive(ann, { query });
    expect(failureOn(page)).toEqual(refused("invalid_id_token", /unexpected "iss"/));
    expect(page.text).not.toContain("Call us");
  });
});

describe("an error on the callback", () => {
  it.each([
    ["access_denied", "provider_refused", /Mock ID refused the sign-in\.$/],
    ["invalid_scope", "provider_refused", /set OIDC_SCOPES/],
    ["temporarily_unavailable", "provider_unavailable", /a fault of its own/],
  ])("%s gives %s, and quotes the provider as text", async (error, code, reason) => {
    const page = await world.arrive(ann, { query: { error, error_description: "<b>No</b>" } });
    expect(failureOn(page)).toEqual(refused(code, reason));
    expect(textOf(page)).toContain(`${error}: <b>No</b>`);
  });
});

it("says so when the callback has no code", async () => {
  expect(await world.signIn(ann, { query: { code: "" } })).toEqual(refused("provider_refused", /sent no code/));
});

it("ignores an ID token that the callback brings unasked", async () => {
  expect(await world.signIn(ann, { query: { id_token: "unasked" } })).toMatchObject({ username: "ann" });
});

it("takes an answer that is posted from the provider's site, without cookies", async () => {
  const browser = world.browser();
  const { searchParams } = new URL(world.provider.approve((await world.begin(browser)).url, { claims: ann }));
  const form = { ...Object.fromEntries(searchParams), id_token: "not for an address" };
  const posted = await world.browser().send(`${world.url}/auth/callback`, form, { Origin: world.server.url });
  expect([posted.status, posted.headers.get("Location")]).toEqual([303, `/auth/callback?${searchParams}`]);
  const page = await world.visit(browser, posted.headers.get("Location"));
  expect(await world.outcome(browser, page)).toMatchObject({ username: "ann" });
});

it("goes past the chooser to the provider that a dashboard names as iss, and to no other", async () => {
  const { issuer } = await world.addProvider("lab");
  const start = (iss) => world.visit(world.browser(), `/auth/sign_in?${new URLSearchParams({ iss })}`);
  expect((await start(`${issuer}/`)).url).toContain(`${issuer}/authorize?`);
  expect((await start(`${issuer}/other`)).status).toBe(200);
});
