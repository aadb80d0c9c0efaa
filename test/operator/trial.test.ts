import { expect, it } from "vitest";
import { HOUR, MINUTE } from "../../src/lib/time.ts";
import { importUsers } from "../support/api.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";
import { cli, dump } from "./operator.ts";

const world = useWorld();
const ann = person("ann");

const newLink = async () => /http\S+/.exec((await cli(world, "doctor", "--try-sign-in")).out)[0];

async function trial(claims, { browser = world.browser(), query } = {}) {
  const { url } = await world.visit(browser, await newLink());
  return world.visit(browser, world.provider.approve(url, { claims, query }));
}

it.each([true, false])("shows the claims, the account and the role, and stores nothing (OIDC on: %s)", async (isOn) => {
  world.configure({ OIDC_ENABLED: isOn });
  await world.addLocalUser("ann", "another@example.org");
  await importUsers(world, world.origin.users());
  const [before, browser] = [await dump(world), world.browser()];
  const text = textOf(await trial({ ...ann, groups: ["admin", "<b>"] }, { browser }));
  expect(text).toMatch(
    /A new account, @ann1\..*Role Admin.*None was asked for.*sub-ann.*ann@example.org \(verified\).*“admin”, “<b>”/,
  );
  expect(await dump(world)).toEqual(before);
  world.configure({ OIDC_ENABLED: true });
  expect((await world.visit(browser, "/auth/account")).status).toBe(401);
});

it("names the account that the address would open, and does not link it", async () => {
  await world.addLocalUser("old", ann.email);
  await importUsers(world, world.origin.users());
  expect(textOf(await trial(ann))).toContain("The account @old.");
  expect(await world.sql("select * from identities")).toEqual([]);
});

it("gives the cause of a refusal, here or at the provider", async () => {
  world.configure({ OIDC_ALLOWED_GROUPS: "staff" });
  expect(textOf(await trial(ann))).toMatch(/Account None\..*OIDC_ALLOWED_GROUPS/);
  expect(failureOn(await trial(ann, { query: { error: "invalid_scope" } })).cause).toContain("OIDC_SCOPES");
});

it("says whether a refresh token came, and keeps that of a known identity alone", async () => {
  world.configure({ OIDC_RECHECK: "1h" });
  await world.signIn(ann);
  const [before] = await world.sql("select token from checks");
  expect(textOf(await trial(person("bea")))).toContain("One came");
  await trial(ann);
  expect(await world.sql("select subject, token = ? as same from checks", before.token)).toEqual([
    { subject: ann.sub, same: 0 },
  ]);
  world.clockOffset = 2 * HOUR;
  await world.cron();
  expect(world.origin.tokens()).toHaveLength(1);
  world.provider.reply = { refresh_token: undefined };
  expect(textOf(await trial(ann))).toContain("None came");
});

it("gives a link that works once, for 15 minutes, and cannot be made up", async () => {
  const [used, late] = [await newLink(), await newLink()];
  const errorAt = async (link) => failureOn(await world.visit(world.browser(), link)).error;
  expect((await world.visit(world.browser(), used)).status).toBe(302);
  expect([await errorAt(used), await errorAt("/auth/trial?token=AAAA.AAAA"), await errorAt("/auth/trial")]).toEqual(
    Array(3).fill("sign_in_expired"),
  );
  world.clockOffset = 16 * MINUTE;
  expect(await errorAt(late)).toBe("sign_in_expired");
});

it("takes a posted callback while OIDC is off, and passes other callbacks through", async () => {
  world.configure({ OIDC_ENABLED: false });
  await world.restartOrigin(null);
  const browser = world.browser();
  const { url } = await world.visit(browser, await newLink());
  const form = Object.fromEntries(new URL(world.provider.approve(url, { claims: ann })).searchParams);
  expect(textOf(await world.visit(browser, "/auth/callback", form))).toContain("A new account, @ann.");
  for (const fields of [undefined, { state: "other" }]) {
    const { status, headers } = await world.visit(browser, "/auth/callback?state=other&code=a", fields);
    expect([status, headers.get("X-Error-Code")]).toEqual([fields ? 405 : 404, null]);
  }
});
