import { describe, expect, it } from "vitest";
import { person } from "../support/world.ts";
import { useProvider } from "./support.ts";

const rig = useProvider();
const profileOf = async (claims, settings = {}, userinfo = {}) =>
  (await rig.signIn(rig.settings(settings), { claims: person("ann", claims), userinfo })).profile;

describe("groups", () => {
  it.each([
    ["[staff, fedi]", "groups"],
    ['["staff","fedi"]', "groups"],
    ["['staff', 'fedi']", "groups"],
    [{ 0: "staff", 2: "fedi" }, "groups"],
    [[{ name: "staff" }, { id: 1 }, { name: "fedi" }], "groups.name"],
    [[{ of: { names: ["staff"] } }, { of: { names: ["fedi"] } }], "groups.of.names"],
  ])("are read from %j by the claim %s", async (groups, GROUPS_CLAIM) => {
    expect((await profileOf({ groups }, { GROUPS_CLAIM })).groups).toEqual(["staff", "fedi"]);
  });

  it.each([[""], ["[]"], [{}], [[], "groups.name"]])("are none as %j", async (groups, GROUPS_CLAIM = "groups") => {
    expect((await profileOf({ groups }, { GROUPS_CLAIM })).groups).toEqual([]);
  });

  it.each([
    [{ groups: [{ name: "fedi" }] }, /a list of objects/],
    [{ groups: true }, /true or false/],
    [{ groups: undefined, _claim_names: { groups: "src1" } }, /a pointer/],
  ])("are unknown as %j, and the fault is named", async (claims, shape) => {
    const { groups, groupsFault } = await profileOf(claims);
    expect(groups).toBeUndefined();
    expect(groupsFault).toMatch(shape);
    expect(groupsFault).toContain('OIDC_GROUPS_CLAIM, now "groups"');
  });

  it("have no fault when they are absent, or when userinfo has them readably", async () => {
    expect(Object.keys(await profileOf({ groups: null })).filter((key) => key.startsWith("groups"))).toEqual([]);
    expect(await profileOf({ groups: true }, {}, { groups: ["fedi"] })).not.toHaveProperty("groupsFault");
  });
});

describe("the address", () => {
  const address = "ann@example.org";
  const unflagged = { email_verified: undefined };

  it("comes from the first claim that holds one", async () => {
    const settings = { EMAIL_CLAIM: "email,upn" };
    expect((await profileOf({ upn: "upn@example.org" }, settings)).email.address).toBe(address);
    expect((await profileOf({ email: "none", upn: "upn@example.org" }, settings)).email).toEqual({
      address: "upn@example.org",
    });
  });

  it("is the first of a list", async () => {
    expect((await profileOf({ email: [address, "alias@example.org"] })).email).toEqual({ address, verified: true });
  });

  it("has its flag withheld where discovery promises one, unless userinfo gives it", async () => {
    rig.mock.metadata = { claims_supported: ["email", "email_verified"] };
    expect((await profileOf(unflagged)).email).toEqual({ address, flagWithheld: true });
    expect((await profileOf(unflagged, {}, person("ann"))).email).toEqual({ address, verified: true });
  });

  it("has no flag to withhold elsewhere", async () => {
    expect((await profileOf(unflagged)).email).toEqual({ address });
  });
});

it("tries `username` before the address", async () => {
  const { names } = await profileOf({ preferred_username: undefined, username: "a_smith" });
  expect(names).toEqual(["a_smith", "ann@example.org"]);
});

it("has a display name only on request, on one line and of a length that GoToSocial takes", async () => {
  expect((await profileOf({ name: "Ann" })).displayName).toBeUndefined();
  const { displayName } = await profileOf({}, { DISPLAY_NAME_CLAIM: "name" }, { name: `Ann\r\n${"😀".repeat(200)}` });
  expect(displayName).toBe(`Ann ${"😀".repeat(96)}`);
});

it("lists the claims that arrived, up to a bound", async () => {
  const many = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`claim${index}`.repeat(50), 1]));
  const { claimNames } = await profileOf({ groups: undefined }, {}, { roles: [], ...many });
  expect(claimNames).toEqual(expect.arrayContaining(["email", "roles"]));
  expect(claimNames.join("").length).toBeLessThanOrEqual(4000);
});
