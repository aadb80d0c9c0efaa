import { beforeEach, describe, expect, it } from "vitest";
import { DAY, MINUTE } from "../../src/lib/time.ts";
import { cli } from "../operator/operator.ts";
import { textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";
import { appsIn, runs } from "./support.ts";

const world = useWorld();
const member = (name, groups = []) => person(name, { groups: ["staff", ...groups] });
const [ann, bea, cy, di] = ["ann", "bea", "cy", "di"].map((name) => member(name));
const held = async () => (await cli(world, "brake", "--json")).json.held;
const tick = (count) => runs(world, count, 5 * MINUTE);

beforeEach(() => world.configure({ OIDC_RECHECK: "6h", OIDC_ALLOWED_GROUPS: "staff" }));

it("loses none of 20 people their apps, or an admin the pages, to a mistyped group and its fix", async () => {
  for (let count = 0; count < 19; count++) await world.signIn(member(`member${count}`));
  const admin = await world.signedIn(member("ada", ["admin"]));
  await tick(1);
  world.configure({ OIDC_ALLOWED_GROUPS: "stafff" });
  await tick(4);
  expect(await held()).toMatchObject([{ kind: "endings", people: 20 }]);
  expect(textOf(await world.visit(admin, "/auth/admin"))).toContain("The safety stop is on");

  world.configure({ OIDC_ALLOWED_GROUPS: "staff" });
  await tick(1);
  expect(await held()).toEqual([]);
  await tick(3);
  expect(Object.keys(appsIn(world))).toHaveLength(20);
});

describe("when the provider denies everyone", () => {
  beforeEach(async () => {
    for (const claims of [ann, bea, cy]) {
      await world.signIn(claims);
      world.provider.change(claims.sub, { groups: ["renamed"] });
    }
    await tick(2);
  });

  it("holds them for good, says so, and delays no block", async () => {
    await runs(world, 2, 30 * DAY);
    expect(await held()).toMatchObject([{ kind: "endings", people: 3 }]);
    expect((await cli(world, "doctor")).out).toContain("safety stop");
    await expect.poll(() => world.logs.join()).toContain("brake_on");
    await cli(world, "users", "block", "ann");
    expect(appsIn(world)).toEqual({ bea: 1, cy: 1 });
  });

  it("asks again about the last one that it holds, when the others have come back", async () => {
    world.provider.change(cy.sub, { groups: ["staff"] });
    for (const claims of [ann, bea]) await world.signIn(claims);
    await tick(3);
    expect([await held(), appsIn(world)]).toEqual([[], { ann: 2, bea: 2, cy: 1 }]);
  });

  it("lets them through when the command releases it", async () => {
    expect((await cli(world, "brake", "--release", "endings")).out).toMatch(/ann.*Released/s);
    await tick(2);
    expect([await held(), appsIn(world)]).toEqual([[], {}]);
  });

  it("lists them and asks before the page releases it, and lets through nobody who was not listed", async () => {
    const admin = await world.signedIn(member("ada", ["admin"]));
    await world.signIn(di);
    const leaving = await world.visit(admin, "/auth/admin/leaving");
    expect(textOf(leaving)).toMatch(/Held by the safety stop.*@ann.*in no allowed group.*renamed/);
    expect(leaving.text).toContain('method="get" action="/auth/admin/leaving/release"');
    const question = await world.visit(admin, "/auth/admin/leaving/release?kind=endings");
    expect(textOf(question).match(/@\w+/g).sort()).toEqual(["@ann", "@bea", "@cy"]);
    expect(await held()).toHaveLength(1);

    world.provider.disable(di.sub);
    await world.sql("update checks set due_at = 1 where subject = ?", di.sub);
    await tick(1);
    const seen = /name="seen" value="(\d+)"/.exec(question.text)[1];
    expect(textOf(await world.visit(admin, "/auth/admin/leaving/release", { kind: "endings", seen }))).toContain(
      "released",
    );
    expect(await world.sql("select 1 from departures, brakes where noticed_at > released_at")).toHaveLength(1);
    await tick(1);
    expect(Object.keys(appsIn(world))).toEqual(expect.not.arrayContaining(["ann", "bea", "cy"]));
  });
});

it("counts the last day's sign-outs, and no older ones", async () => {
  world.configure({ OIDC_RECHECK: "1h" });
  for (const claims of [ann, bea, cy, di]) await world.signIn(claims);
  const leave = async ({ sub }) => {
    world.provider.disable(sub);
    await runs(world, 3);
    return Object.keys(appsIn(world));
  };
  expect(await leave(ann)).toEqual(["bea", "cy", "di"]);
  world.clockOffset += DAY;
  expect(await leave(bea)).toEqual(["cy", "di"]);
  expect(await leave(cy)).toEqual(["cy", "di"]);
});
