import { expect, it } from "vitest";
import { cli } from "../operator/operator.ts";
import { textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const lastNote = async () => (await cli(world, "events", "--json")).json.events[0].note;

it.each([
  [{ groups: ["Staff, old", "/social"] }, /^Groups: “Staff, old”, “\/social”\. Claims: .*preferred_username/],
  [{ groups: [] }, /^Groups: none\./],
  [{ groups: undefined, roles: ["staff"] }, /^Groups: no such claim\. Claims: .*roles/],
  [{ groups: [{ name: "staff" }] }, /^The groups claim is a list of objects.* Claims: .*groups/],
])("keeps with a refusal what arrived: %j", async (claims, note) => {
  world.configure({ OIDC_ALLOWED_GROUPS: "staff" });
  expect(await world.signIn(person("ann", claims))).toMatchObject({ error: "not_allowed" });
  expect(await lastNote()).toMatch(note);
});

it("shows an admitted person their groups and subject, and stores no group", async () => {
  const browser = await world.signedIn(person("ann", { groups: ["knitters"] }));
  expect(textOf(await world.visit(browser, "/auth/account"))).toMatch(/sub-ann.*Groups that Mock ID sent.*“knitters”/);
  expect(JSON.stringify(await world.sql("select * from events, identities"))).not.toContain("knitters");
});

it.each([
  ["s", /\d{4} not listed/],
  ["\x01", /@ann/],
])("keeps every cookie under 4 KB, with 3,000 groups and a subject of %j", async (letter, shown) => {
  world.configure({ USERNAME_MODE: "ask", OIDC_RECHECK: "1h" });
  const claims = person("ann", {
    sub: letter.repeat(255),
    email: `${"a".repeat(240)}@example.org`,
    name: "😀".repeat(100),
    groups: Array.from({ length: 3000 }, (_, at) => `"グループ" ${at}`),
    ...Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`${"claim".repeat(10)}${at}`, 1])),
  });
  const browser = world.browser();
  const left = await world.begin(browser);
  const asked = await browser.send(world.provider.approve(left.url, { claims }));
  const entered = await browser.send(`${world.url}/auth/username`, { username: "ann" });
  for (const { headers } of [asked, entered]) {
    const sizes = headers.getSetCookie().map(({ length }) => length);
    expect(sizes).not.toEqual([]);
    expect(Math.max(...sizes)).toBeLessThan(4096);
  }
  expect(textOf(await world.visit(browser, "/auth/account"))).toMatch(shown);
});
