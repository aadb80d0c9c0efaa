import fc from "fast-check";
import { expect, it } from "vitest";
import { isAllClear } from "../../src/contract/roles-wording.ts";
import { HOUR } from "../../src/lib/time.ts";
import { api } from "../support/api.ts";
import { asOldServer, tellOrigin } from "../support/host.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();

const NAMES = ["ann", "bob", "cat"];
const SETTING = { first: "OIDC_ADMIN_GROUPS", lab: "OIDC_LAB_ADMIN_GROUPS" };

const name = fc.constantFrom(...NAMES);
const at = fc.constantFrom("first", "first", "lab");
const step = (kind, weight, fields = {}) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });
const steps = fc.array(
  fc.oneof(
    step("signIn", 8, { name, at, groups: fc.constantFrom(["red"], ["red"], ["blue"], [], [], undefined) }),
    step("setGroup", 1, { at, group: fc.constantFrom("red", "blue", "") }),
    step("toggleLab", 1),
    step("block", 2, { name, blocked: fc.boolean() }),
    step("unlink", 1, { name, at }),
    step("erase", 1, { name }),
    step("overrule", 1, { name }),
    step("release", 1),
    step("apply", 6),
    step("restart", 3),
    step("wait", 1),
  ),
  { minLength: 16, maxLength: 20 },
);

/** Chance seldom finds it: on an older server, a promotion loses its reason before the restart. */
const cat = (groups) => ({ kind: "signIn", name: "cat", at: "first", groups });
const TAKEN_BACK = [[cat(["red"]), { kind: "apply" }, cat([]), { kind: "apply" }, { kind: "restart" }], true];

/** The product takes each step. Beside it are kept only the plain facts: who said what, under which setting. */
class Run {
  group = { first: "red", lab: "red" };
  hasLab = true;
  people = Object.fromEntries(NAMES.map((each) => [each, { heard: {} }]));
  /** What GoToSocial's command line has written. */
  stored = {};
  sessions = [];

  async start(isOld) {
    await world.reset();
    world.configure({ [SETTING.first]: "red" });
    this.providers = { first: world.provider, lab: await world.addProvider("lab", { ADMIN_GROUPS: "red" }) };
    for (const name of NAMES) await this.signIn({ name, at: "first", groups: name === "cat" ? [] : ["red"] });
    this.isOld = isOld;
  }

  isAdminAt(name, at) {
    const { heard, blocked, erased } = this.people[name];
    const { groups, under } = heard[at] ?? {};
    const counts = !blocked && !erased && (at === "first" || this.hasLab) && under === this.group[at];
    return counts && Boolean(groups?.includes(under));
  }

  isAdmin(name) {
    return this.isAdminAt(name, "first") || this.isAdminAt(name, "lab");
  }

  running() {
    return world.origin.users().flatMap(({ username, admin }) => (admin ? username : []));
  }

  isStoredAdmin(name) {
    return this.stored[name] ?? this.running().includes(name);
  }

  async signIn({ name, at, groups }) {
    if (at === "lab" && !this.hasLab) return;
    const browser = world.browser();
    const { error } = await world.signIn(person(name, { groups }), { browser, provider: this.providers[at] });
    const { heard } = this.people[name];
    // A refused sign-in still tells of an identity that is linked.
    if (!error || heard[at]) heard[at] = { groups, under: this.group[at] };
    if (!error) this.sessions = [...this.sessions.slice(-2), { name, at, browser }];
  }

  setGroup({ at, group }) {
    this.group[at] = group;
    world.configure({ [SETTING[at]]: group });
  }

  toggleLab() {
    this.hasLab = !this.hasLab;
    world.configure({ OIDC_PROVIDERS: this.hasLab ? ["lab"] : undefined });
  }

  async block({ name, blocked }) {
    await api(world, "POST", "/users/block", { user: name, blocked, keepApps: true });
    this.people[name].blocked = blocked;
  }

  async unlink({ name, at }) {
    await api(world, "POST", "/users/unlink", {
      user: name,
      issuer: this.providers[at].issuer,
      subject: `sub-${name}`,
    });
    this.people[name].heard[at] = undefined;
  }

  async erase({ name }) {
    await api(world, "POST", "/users/erase", { user: name, keepApps: true });
    this.people[name].erased = true;
  }

  overrule({ name }) {
    return api(world, "POST", "/roles/overrule", { user: name });
  }

  release() {
    return api(world, "POST", "/leaving/release", { kind: "demotions" });
  }

  /** As `roles --apply` does. */
  async apply() {
    for (const role of ["admin", "user"]) {
      for (const { username, ...each } of (await this.survey()).admins) {
        if (each.state !== "due" || each.role !== role) continue;
        await tellOrigin(world, role === "admin" ? "promote" : "demote", username);
        this.stored[username] = role === "admin";
        await api(world, "POST", "/roles/record", { user: username, role });
      }
    }
  }

  restart() {
    return world.restartOrigin();
  }

  wait() {
    world.clockOffset += 2 * HOUR;
    this.sessions = [];
    return world.cron();
  }

  async survey() {
    world.watch = this.isOld ? asOldServer : undefined;
    const { status, body } = await api(world, "POST", "/roles/survey", { ask: "if_due" });
    world.watch = undefined;
    expect(status).toBe(200);
    return body;
  }

  async check(seen) {
    const survey = await this.survey();
    const rightful = NAMES.filter((name) => this.isAdmin(name));
    const stored = NAMES.filter((name) => this.isStoredAdmin(name));
    expect(stored, "the last admin stays").not.toEqual([]);
    if (isAllClear(survey)) expect([this.running().sort(), stored], "all clear").toEqual([rightful, rightful]);
    seen.add(isAllClear(survey) ? "all_clear" : "differs");

    for (const name of NAMES) {
      const { state = "agreed", role } = survey.admins.find(({ username }) => username === name) ?? {};
      seen.add(state);
      if (state === "due") expect(role === "admin", `what is due for ${name}`).toBe(this.isAdmin(name));
      if (this.isAdmin(name) !== stored.includes(name)) expect(state, `${name} is listed`).not.toBe("agreed");
      if (this.isAdmin(name) && !stored.includes(name)) expect(state, `${name}'s promotion`).toBe("due");
    }
    for (const { name, at, browser } of this.sessions.filter(({ name, at }) => !this.isAdminAt(name, at))) {
      expect((await world.visit(browser, "/auth/admin")).status, `${name}'s pages through ${at}`).not.toBe(200);
    }
  }
}

it("never gives a false all clear, a wrong role or the admin pages to another, and keeps the last admin", async ({
  skip,
}) => {
  skip(world.origin.isReal, "Only the stand-in shows its running roles apart from its stored ones.");
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(steps, fc.boolean(), async (steps, isOld) => {
      const run = new Run();
      await run.start(isOld);
      for (const step of steps) {
        await run[step.kind](step);
        await run.check(seen);
      }
    }),
    {
      seed: Number(process.env.MODEL_SEED ?? 12),
      numRuns: Number(process.env.MODEL_RUNS ?? 6),
      examples: [TAKEN_BACK],
      endOnFailure: true,
    },
  );
  expect([...seen]).toEqual(
    expect.arrayContaining(["all_clear", "due", "restart_due", "settings_changed", "last_admin"]),
  );
}, 300_000);
