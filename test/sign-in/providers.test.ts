import { expect, it } from "vitest";
import { MINUTE } from "../../src/lib/time.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");

it("shows a chooser with the providers' names, which costs no KV write", async () => {
  await world.addProvider("lab", { IDP_NAME: "<b>Lab</b>" });
  const calls = [];
  // The site's title is fetched behind the reply, once a day.
  world.watch = ({ to, what }) => void (what.endsWith("/api/v2/instance") || calls.push(to));
  const page = await world.visit(world.browser(), "/auth/sign_in?provider=unknown");
  expect(textOf(page)).toBe("Sign in Continue with Mock ID Continue with <b>Lab</b> Your account page");
  expect(calls).toEqual([]);
});

it("does not let time on the chooser expire the sign-in", async () => {
  const provider = await world.addProvider("lab", { ALLOW_SIGN_UP: true });
  const browser = world.browser();
  await world.visit(browser, world.client.authorizeUrl());
  world.clockOffset = browser.clockOffset = 45 * MINUTE;
  expect(await world.signIn(ann, { browser, provider, from: "/auth/sign_in?provider=lab" })).toMatchObject({
    username: "ann",
  });
});

it("takes equal subjects at two issuers for two people", async () => {
  const provider = await world.addProvider("lab", { ALLOW_SIGN_UP: true });
  expect(await world.signIn({ ...ann, sub: "1" })).toMatchObject({ username: "ann" });
  expect(await world.signIn(person("bea", { sub: "1" }), { provider })).toMatchObject({ username: "bea" });
  expect(await world.signIn({ ...ann, sub: "1" })).toMatchObject({ username: "ann" });
});

it("lets a further provider link verified addresses, but not sign people up or make admins", async () => {
  const provider = await world.addProvider("lab");
  expect(await world.signIn(ann, { provider })).toEqual({
    error: "not_allowed",
    cause: expect.stringContaining("OIDC_LAB_ALLOW_SIGN_UP"),
  });
  await world.signIn(ann);
  expect(await world.signIn({ ...ann, email_verified: undefined }, { provider })).toMatchObject({
    error: "email_unverified",
  });
  expect(await world.signIn({ ...ann, groups: ["admins"] }, { provider })).toMatchObject({ username: "ann" });
  expect(await world.sql("select role from identities")).toEqual([{ role: "user" }, { role: "user" }]);
});

it("redeems a code only at the provider that the attempt began with", async () => {
  const lab = await world.addProvider("lab", { ALLOW_SIGN_UP: true });
  const browser = world.browser();
  const { url } = await world.begin(browser);
  const page = await world.visit(browser, lab.approve(url, { claims: ann, query: { provider: "lab" } }));
  expect(failureOn(page).error).toBe("sign_in_expired");
  expect(lab.calls).toEqual([]);
});

it("keeps the others working while one provider is down", async () => {
  const provider = await world.addProvider("lab", { ALLOW_SIGN_UP: true });
  world.provider.override.discovery = () => new Response("down", { status: 503 });
  const browser = world.browser();
  expect(await world.signIn(ann, { browser })).toMatchObject({ error: "provider_unavailable" });
  expect(await world.signIn(ann, { browser, provider, from: "/auth/sign_in" })).toMatchObject({ username: "ann" });
});
