import { describe, expect, it } from "vitest";
import { isAllClear, moderatorWarning, roles as words } from "../../src/contract/roles.ts";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { checkProfile } from "../../src/rules/profile.ts";
import { OVERRULED } from "../../src/rules/role-changes.ts";
import { decideAsking, moderatorsAfter, NEVER_SYNCED, newsForMonitoring } from "../../src/rules/role-sync.ts";
import { assess, longestRecheck } from "../../src/rules/roles.ts";
import { account, FIRST, identity, NOW, plan, provider } from "./role-facts.ts";

const ADA = account("ada", "admin", [identity("admin")]);
const RECHECKING = provider("first", { RECHECK: "1h" });

/** What is to be done for one account, beside an admin who stays one. */
function toDo(candidate, options = {}) {
  const providers = options.providers ?? [FIRST];
  const ada = account("ada", "admin", [identity("admin", { at: providers[0], status: { hasToken: true } })]);
  const { role, state, loss } = plan([candidate, ada], options).accounts[0];
  return [role, state, loss].filter(Boolean).join(" ");
}

const states = (...args) => plan(...args).accounts.map(({ state }) => state);
const opensPages = ({ user }, providers = [FIRST]) => assess(user, providers, NOW).adminIdentities.length > 0;

describe("a change of settings", () => {
  const ops = provider("first", { ADMIN_GROUPS: "ops" });

  it("closes the admin pages and holds the demotion, until the provider is heard again", () => {
    expect([opensPages(ADA, [ops]), toDo(ADA, { providers: [ops] })]).toEqual([false, "user settings_changed"]);
    const heard = (role) => toDo(account("ann", "admin", [identity(role, { at: ops })]), { providers: [ops] });
    expect([heard("admin"), heard("user")]).toEqual(["admin agreed", "user due"]);
  });

  it("holds the demotion of someone who was no admin under the earlier settings", () => {
    expect(toDo(account("ann", "admin", [identity("user")]), { providers: [ops] })).toBe("user settings_changed");
  });

  it("is no change when the same groups are only written differently", () => {
    expect(opensPages(ADA, [provider("first", { ADMIN_GROUPS: "/Admins, admin" })])).toBe(true);
  });

  it("promotes nobody for a provider that was removed", () => {
    const lab = provider("lab", { ADMIN_GROUPS: "ops" });
    const bob = account("bob", "user", [identity("user"), identity("admin", { at: lab })]);
    expect([toDo(bob, { providers: [FIRST, lab] }), toDo(bob)]).toEqual(["admin due", "user agreed"]);
  });
});

describe("what the first release kept", () => {
  const old = (reported, role) => account("ann", reported, [identity(role, { roleBasis: null, heardAt: null })]);

  it("closes no admin's pages, and neither demotes nor promotes", () => {
    expect([opensPages(old("admin", "admin")), toDo(old("admin", "admin"))]).toEqual([true, "admin agreed"]);
    expect(toDo(old("admin", "user"))).toBe("user settings_changed");
    expect(toDo(old("user", "admin"))).toBe("admin settings_changed");
  });
});

describe("a demotion", () => {
  it.for([
    ["blocked", { user: { blockedAt: NOW } }],
    ["erased", { user: null, status: "erased" }],
    ["unlinked", { user: null, status: "vacated" }],
    ["unlinked", { user: { identities: [], wasUnlinked: true } }],
  ])("is due for an admin who is %s", ([loss, more]) => {
    expect(toDo(account("ann", "admin", [identity("admin")], more))).toBe(`user due ${loss}`);
  });

  it("is held when the groups claim is missing, unless the operator has overruled that", () => {
    const ann = account("ann", "admin", [identity("user", { groupsSeen: false })]);
    const demotions = [{ username: "ann", noticedAt: OVERRULED, appliedAt: null }];
    expect([toDo(ann), toDo(ann, { demotions })]).toEqual(["user no_groups_claim", "user due"]);
    expect(plan([account("ann", "admin", [identity("admin")])], { demotions }).forgotten).toEqual(["ann"]);
  });

  it("is not held by a provider that makes no admins", () => {
    const lab = provider("lab", { ADMIN_GROUPS: "" });
    const ann = account("ann", "admin", [identity("user"), identity("user", { at: lab, groupsSeen: false })]);
    expect(toDo(ann, { providers: [FIRST, lab] })).toBe("user due");
  });

  it("is held for the last admin who can act, blocked or not", () => {
    const blocked = account("ann", "admin", [identity("admin")], { user: { blockedAt: NOW } });
    expect(states([{ ...ADA, disabledReason: "disabled" }, blocked])).toEqual(["agreed", "last_admin"]);
  });

  it("of the last admin follows a promotion that only the script has reported once GoToSocial reports it too", () => {
    const next = account("bob", "user", [identity("admin")], { appliedRole: "admin", appliedAt: NOW });
    const last = account("ann", "admin", [identity("user")]);
    expect(states([last, next], { trustsApplied: false })).toEqual(["last_admin", "restart_due"]);
    expect(states([last, next], { trustsApplied: true })).toEqual(["due", "restart_due"]);
  });

  it("undoes a promotion that still waits for its restart", () => {
    expect(toDo(account("bob", "user", [identity("user")], { appliedRole: "admin", appliedAt: NOW }))).toBe("user due");
  });

  it("is never due for an admin who has not signed in", () => {
    expect(toDo(account("old", "admin", [], { status: "imported" }))).toBe("user unmanaged");
  });
});

describe("an admin whom the provider denies", () => {
  const providers = [RECHECKING];
  const denied = (role = "admin") => identity(role, { status: { hasToken: true, denial: "group_not_allowed" } });

  it("loses nothing until their apps are signed out, and is no all clear meanwhile", () => {
    const ann = account("ann", "admin", [denied()]);
    expect([opensPages(ann, providers), toDo(ann, { providers })]).toEqual([true, "admin agreed"]);
    expect(isAllClear({ admins: plan([ann], { providers }).accounts, listedAt: NOW, failure: null })).toBe(false);
    expect(toDo(account("ann", "admin", [denied("user")]), { providers })).toBe("user brake");
  });

  it("is not promoted meanwhile", () => {
    expect(toDo(account("ann", "user", [denied()]), { providers })).toBe("user agreed");
  });

  it("loses the role and the admin pages once they are signed out", () => {
    const ann = account("ann", "admin", [denied()], { user: { isSignedOut: true } });
    expect([opensPages(ann, providers), toDo(ann, { providers })]).toEqual([false, "user due lapsed"]);
  });

  it("loses them at once if another identity keeps their apps signed in", () => {
    const ann = account("ann", "admin", [denied(), identity("user", { status: { hasToken: true } })]);
    expect([opensPages(ann, providers), toDo(ann, { providers })]).toEqual([false, "user due lapsed"]);
  });
});

describe("an admin who cannot be checked", () => {
  const providers = [RECHECKING];
  const since = (age, excuse) =>
    account("ann", "admin", [identity("admin", { status: { excuse, unknownSince: NOW - age } })]);
  const reported = (candidate, settings = providers) =>
    newsForMonitoring(NEVER_SYNCED, plan([candidate], { providers: settings }).accounts, NOW)?.uncheckedAdmins;

  it.for(["signed_out", "cut_off"])("is listed for demotion after 7 days, if refused as %s", (excuse) => {
    expect(toDo(since(7 * DAY - MINUTE, excuse), { providers })).toBe("admin agreed");
    expect(toDo(since(7 * DAY, excuse), { providers })).toBe("user due unchecked");
  });

  it.for(["expired", "new_key", "paused", null])("is only reported, if the token is gone as %s", (excuse) => {
    const ann = since(365 * DAY, excuse);
    expect([toDo(ann, { providers }), reported(ann)]).toEqual(["admin agreed", ["ann"]]);
  });

  it("is never listed as the last admin", () => {
    expect(states([since(365 * DAY, "signed_out")], { providers })).toEqual(["last_admin"]);
  });

  it("is not reported while re-checks are off, or the provider is only down", () => {
    expect(reported(since(DAY, null), [FIRST])).toBeUndefined();
    const unanswered = identity("admin", { status: { hasToken: true, problem: "No answer." } });
    expect(reported(account("ann", "admin", [unanswered]))).toBeUndefined();
  });
});

describe("the safety stop", () => {
  const gone = (username, more) => account(username, "admin", [identity("user")], more);
  const [ann, bob] = [gone("ann"), gone("bob")];
  const cat = account("cat", "admin", [identity("admin")]);

  it("holds several demotions, but never one that follows a block", () => {
    const blocked = gone("cat", { user: { blockedAt: NOW } });
    expect(states([ADA, ann, bob, blocked])).toEqual(["agreed", "brake", "brake", "due"]);
    expect(plan([ADA, ann, bob, blocked])).toMatchObject({ held: 2, noticed: ["ann", "bob"] });
  });

  it("lets through those whom it held when it was released, and nobody later", () => {
    const noticed = (username, noticedAt) => ({ username, noticedAt, appliedAt: null });
    const options = { stop: { releasedAt: NOW - HOUR }, demotions: [noticed("ann", NOW - DAY), noticed("bob", NOW)] };
    expect(states([ADA, ann, bob, gone("cat")], options)).toEqual(["agreed", "due", "brake", "brake"]);
  });

  it("counts the demotions of the last day, and does not expire", () => {
    const all = [ADA, account("ann", "user", [identity("user")]), bob, cat];
    const demotions = [{ username: "ann", noticedAt: NOW, appliedAt: NOW }];
    const after = (time, stop = {}) => states(all, { demotions, now: NOW + time, stop })[2];
    expect([after(23 * HOUR), after(25 * HOUR)]).toEqual(["brake", "due"]);
    expect(after(9 * DAY, { since: NOW + 23 * HOUR })).toBe("brake");
  });

  it("comes off when the cause is fixed", () => {
    expect(plan([ADA, ann, cat], { stop: { since: NOW, people: 2 } }).held).toBe(0);
  });
});

describe("OIDC_ADMIN_EMAILS", () => {
  const byEmail = provider("first", { ADMIN_GROUPS: "", ADMIN_EMAILS: "Eve@Example.org" });
  const roleOf = (address, verified, at = byEmail) =>
    checkProfile({ subject: "sub", claimNames: [], email: { address, verified } }, at).role;

  it("makes an admin of whoever proves the address, in any case, at that provider alone", () => {
    expect(roleOf("EVE@example.org", true)).toBe("admin");
    expect(roleOf("eve@example.org", undefined)).toBe("user");
    expect(roleOf("eve@example.org", true, provider("lab"))).toBe("user");
  });
});

describe("a promotion", () => {
  const bob = (reportedAt) => account("bob", "user", [identity("admin")], { reportedAt });

  it("waits for a private session unless one has opened the account in the last hour", () => {
    expect([toDo(bob(NOW - 59 * MINUTE)), toDo(bob(NOW - HOUR))]).toEqual(["admin due", "admin unconfirmed"]);
    const asked = { ...NEVER_SYNCED, waiting: "", askedAt: NOW };
    expect(decideAsking(asked, plan([bob(null)]).accounts, "if_due", NOW)).toMatchObject({ tries: 1 });
  });

  it("has waited since it was first seen, however often its command is run", () => {
    const sync = { ...NEVER_SYNCED, ...newsForMonitoring(NEVER_SYNCED, plan([bob(NOW)]).accounts, NOW - DAY) };
    expect(sync.changesWaitingSince).toEqual({ "promote bob": NOW - DAY });
    const applied = { ...bob(NOW), appliedRole: "admin", appliedAt: NOW };
    expect(newsForMonitoring(sync, plan([applied]).accounts, NOW)).toBeUndefined();
  });
});

it("remembers a moderator through a promotion, and warns of what the demotion takes", () => {
  const staff = (role) => [
    { username: "ada", role: "admin" },
    { username: "mod", role },
  ];
  const moderators = moderatorsAfter(moderatorsAfter(null, staff("moderator")), staff("admin"));
  const { accounts } = plan([ADA, account("mod", "admin", [identity("user")])]);
  expect(moderatorWarning(accounts, moderators)).toMatch(/removes the moderator role.* That concerns mod\.$/);
  expect(moderatorWarning(plan([ADA]).accounts, moderators)).toBeUndefined();
  expect(moderatorsAfter(moderators, [])).toEqual([]);
});

it("says when a change at the provider will show", () => {
  const when = (...providers) => words.whenShown(longestRecheck(providers));
  expect(when(RECHECKING, provider("lab", { RECHECK: "6h" }))).toContain("next re-check, in about 6 hours");
  expect(when(RECHECKING, provider("lab"))).toContain("when the person next signs in");
});
