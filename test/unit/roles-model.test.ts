import fc from "fast-check";
import { expect, it } from "vitest";
import { isAllClear } from "../../src/contract/roles.ts";
import { HOUR } from "../../src/lib/time.ts";
import { checkProfile } from "../../src/rules/profile.ts";
import { OVERRULED } from "../../src/rules/role-changes.ts";
import { decideAsking, NEVER_SYNCED } from "../../src/rules/role-sync.ts";
import { assess } from "../../src/rules/roles.ts";
import { account, identity, NOW, plan, provider } from "./role-facts.ts";

const NAMES = ["ann", "bob", "cat"];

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
  { minLength: 16, maxLength: 30 },
);

const PROVIDERS = Object.fromEntries(
  ["first", "lab"].flatMap((at) =>
    ["red", "blue", ""].map((group) => [at + group, provider(at, { ADMIN_GROUPS: group })]),
  ),
);

/** The rules decide each step. Beside their facts are kept the plain ones: who said what, under which setting. */
class Run {
  now = NOW;
  group = { first: "red", lab: "red" };
  hasLab = true;
  people = Object.fromEntries(NAMES.map((each) => [each, { heard: {} }]));
  /** The admins in GoToSocial's database, and those that the running server knows of. */
  stored = new Set(["ann", "bob"]);
  running = new Set(this.stored);

  accounts = Object.fromEntries(
    NAMES.map((each) => [each, account(each, this.stored.has(each) ? "admin" : "user", [])]),
  );
  demotions = new Map();
  stop = { since: null, releasedAt: null };
  sync = NEVER_SYNCED;

  constructor(readonly isOld) {
    for (const name of NAMES) this.signIn({ name, at: "first", groups: name === "cat" ? [] : ["red"] });
  }

  settingsAt(at) {
    return PROVIDERS[at + this.group[at]];
  }

  get providers() {
    return (this.hasLab ? ["first", "lab"] : ["first"]).map((at) => this.settingsAt(at));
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

  signIn({ name, at, groups }) {
    const { user } = this.accounts[name];
    if (!user || (at === "lab" && !this.hasLab)) return;
    const { role, groupsSeen } = checkProfile({ subject: at, groups, claimNames: [] }, this.settingsAt(at));
    const heard = identity(role, { at: this.settingsAt(at), subject: at, groupsSeen, heardAt: this.now });
    user.identities = [...user.identities.filter(({ subject }) => subject !== at), heard];
    this.people[name].heard[at] = { groups, under: this.group[at] };
  }

  setGroup({ at, group }) {
    this.group[at] = group;
  }

  toggleLab() {
    this.hasLab = !this.hasLab;
  }

  block({ name, blocked }) {
    Object.assign(this.accounts[name].user ?? {}, { blockedAt: blocked ? this.now : null });
    this.people[name].blocked = blocked;
  }

  unlink({ name, at }) {
    const { user } = this.accounts[name];
    if (!user || !this.people[name].heard[at]) return;
    Object.assign(user, { identities: user.identities.filter(({ subject }) => subject !== at), wasUnlinked: true });
    this.people[name].heard[at] = undefined;
  }

  erase({ name }) {
    Object.assign(this.accounts[name], { user: null, status: "erased" });
    this.people[name].erased = true;
  }

  overrule({ name }) {
    const { role, state } = this.plan().find(({ username }) => username === name);
    if (role === "user" && ["no_groups_claim", "settings_changed"].includes(state)) this.notice(name, OVERRULED);
  }

  release() {
    if (this.stop.since) this.stop = { since: null, releasedAt: this.now };
  }

  /** As `roles --apply` does. */
  apply() {
    for (const role of ["admin", "user"]) {
      for (const { username } of this.survey().filter((each) => each.state === "due" && each.role === role)) {
        this.stored[role === "admin" ? "add" : "delete"](username);
        Object.assign(this.accounts[username], { appliedRole: role, appliedAt: ++this.now });
        const demotion = this.demotions.get(username);
        if (demotion) demotion.appliedAt ??= this.now;
      }
    }
  }

  restart() {
    this.running = new Set(this.stored);
  }

  wait() {
    this.now += 2 * HOUR;
  }

  notice(username, noticedAt) {
    this.demotions.set(username, { username, noticedAt, appliedAt: null });
  }

  plan() {
    const { providers, stop } = this;
    const options = { providers, now: ++this.now, stop, demotions: [...this.demotions.values()] };
    const { accounts, held, noticed, forgotten } = plan(Object.values(this.accounts), options);
    stop.since = held > 0 ? (stop.since ?? this.now) : null;
    for (const username of forgotten) this.demotions.delete(username);
    for (const username of noticed) this.notice(username, this.now);
    return accounts;
  }

  survey() {
    const asking = decideAsking(this.sync, this.plan(), "if_due", this.now);
    if (asking) {
      this.sync = { ...this.sync, ...asking, failure: null, listedAt: this.now };
      if (!this.isOld) this.restart();
      for (const each of Object.values(this.accounts)) {
        const reportedRole = this.running.has(each.username) ? "admin" : "user";
        const appliedRole = each.appliedRole === reportedRole ? null : each.appliedRole;
        Object.assign(each, { reportedRole, appliedRole, reportedAt: this.now });
      }
    }
    return this.plan();
  }

  /** The promises that are broken now. */
  faults(seen) {
    const admins = this.survey();
    const allClear = isAllClear({ ...this.sync, admins });
    seen.add(allClear ? "all_clear" : "differs");
    const broken = admins.flatMap(({ username: name, state, role, user }) => {
      seen.add(state);
      const [isAdmin, isStored] = [this.isAdmin(name), this.stored.has(name)];
      const opening = user && !user.blockedAt ? assess(user, this.providers, this.now).adminIdentities : [];
      return [
        allClear && (isStored !== isAdmin || this.running.has(name) !== isAdmin) && `a false all clear for ${name}`,
        state === "due" && (role === "admin") !== isAdmin && `the wrong role is due for ${name}`,
        isAdmin !== isStored && state === "agreed" && `${name} is not listed`,
        isAdmin && !isStored && state !== "due" && `${name}'s promotion is not due`,
        opening.some(({ subject }) => !this.isAdminAt(name, subject)) && `${name} opens the admin pages`,
      ];
    });
    return [...broken, this.stored.size === 0 && "no admin is left"].filter(Boolean);
  }
}

it("never gives a false all clear, a wrong role or the admin pages to another, and keeps the last admin", () => {
  const seen = new Set();
  fc.assert(
    fc.property(steps, fc.boolean(), (steps, isOld) => {
      const run = new Run(isOld);
      const faults = steps.flatMap((step) => {
        run[step.kind](step);
        return run.faults(seen);
      });
      expect(faults).toEqual([]);
    }),
    { seed: Number(process.env.MODEL_SEED ?? 12), numRuns: Number(process.env.MODEL_RUNS ?? 300) },
  );
  const reached = ["all_clear", "due", "restart_due", "settings_changed", "no_groups_claim", "brake", "last_admin"];
  expect([...seen]).toEqual(expect.arrayContaining(reached));
});
