import { expect, it } from "vitest";
import { LIMITS } from "../../src/contract/limits.ts";
import { MINUTE } from "../../src/lib/time.ts";
import { cli } from "../operator/operator.ts";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const attemptsCounted = async () => (await world.sql("select count(*) as n from verdicts where issuer != ''"))[0].n;
const limitEvents = () =>
  world.sql("select kind, user_id is not null as named from events where failure like 'rate_limited%'");

/** Signs in once, and copies that attempt until only `left` remain for this hour. */
async function useUpAllBut(left) {
  const browser = await world.signedIn(ann);
  await world.sql(
    `with recursive copies(n) as (select 1 union all select n + 1 from copies where n < ?)
     insert into verdicts (issuer, subject_hash, attempt_key, request_id, expires_at)
     select issuer, subject_hash, 'copy' || n, request_id, expires_at from verdicts, copies`,
    LIMITS.signInsAnHour - 1 - left,
  );
  return browser;
}

it("refuses the 61st attempt in an hour, with the real wait, and serves the neighbour", async () => {
  await useUpAllBut(1);
  world.clockOffset = 20 * MINUTE;
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  const page = await world.arrive(ann);
  expect(failureOn(page).error).toBe("rate_limited");
  expect(Math.ceil(page.headers.get("Retry-After") / 60)).toBe(40);
  expect(textOf(page)).toMatch(/40 minutes/);
  expect(textOf(page)).not.toMatch(/network/);
  expect(await world.signIn(person("bea"))).toMatchObject({ username: "bea" });
  world.clockOffset = 60 * MINUTE;
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
});

it("logs the first refusal, and writes nothing for later ones", async () => {
  await useUpAllBut(0);
  const everything = () => world.sql("select (select count(*) from verdicts) as a, (select count(*) from events) as b");
  await world.signIn(ann);
  expect(await limitEvents()).toEqual([{ kind: "refused", named: 1 }]);
  const before = await everything();
  expect(await world.signIn(ann)).toMatchObject({ error: "rate_limited" });
  expect(await everything()).toEqual(before);
});

it("holds against a burst", async () => {
  await useUpAllBut(2);
  const outcomes = await Promise.all(Array.from({ length: 6 }, () => world.signIn(ann)));
  expect(outcomes.map((each) => each.username ?? each.error).sort()).toEqual([
    "ann",
    "ann",
    ...Array(4).fill("rate_limited"),
  ]);
});

it("is lifted by users unblock", async () => {
  await useUpAllBut(0);
  expect(await world.signIn(ann)).toMatchObject({ error: "rate_limited" });
  await cli(world, "users", "unblock", "ann");
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
});

it("never refuses signing out", async () => {
  const browser = await useUpAllBut(0);
  expect((await world.visit(browser, "/auth/account/sign_out_everywhere", {})).status).toBe(200);
  expect(world.origin.tokens()).toEqual([]);
});

it("counts an attempt once, through questions, taken names and waits for a lease", async () => {
  world.configure({ USERNAME_MODE: "ask", OIDC_LINK_BY_PASSWORD: true });
  await world.addLocalUser("taken");
  const browser = world.browser();
  await world.arrive(ann, { browser });
  await world.visit(browser, "/auth/existing", { none: "true" });
  await world.visit(browser, "/auth/username", { username: "taken" });
  await world.sql("update users set turn_holder = 'another', turn_ends_at = ?", Date.now() + 10 * MINUTE);
  world.at("sign-in.read", async () => void (await world.sql("update users set turn_ends_at = 1")), {
    skip: 2,
    times: 1,
  });
  const page = await world.visit(browser, "/auth/username", { username: "annie" });
  expect(await world.outcome(browser, page)).toMatchObject({ username: "annie" });
  expect(await attemptsCounted()).toBe(1);
});

it("lets in a new person who has tried 19 times while GoToSocial was failing", async () => {
  const repair = world.at("GoToSocial /oauth/finalize", { reply: { status: 500 } });
  for (let tries = 0; tries < 19; tries++)
    expect(await world.signIn(ann)).toMatchObject({ error: "origin_unavailable" });
  repair();
  expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  expect(await attemptsCounted()).toBe(20);
});
