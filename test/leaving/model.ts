import { DAY, MINUTE } from "../../src/lib/time.ts";
import { allowListsOf, countInGoodStanding, decideSignOuts, statusOf, whyLeft } from "../../src/rules/leaving.ts";
import {
  changesFor,
  doubtIn,
  firstRecheckAt,
  judge,
  needsComparison,
  OTHERS_ASKED,
  settles,
} from "../../src/rules/recheck.ts";
import { isReleased, NEVER_ON, windowStart } from "../../src/rules/safety-stop.ts";

export const RUN_EVERY = 5 * MINUTE;

/** About what the free plan's subrequests allow. */
const RECHECKS_PER_RUN = 12;

const UNTOUCHED = {
  denial: null,
  deniedAt: null,
  unknownSince: null,
  excuse: null,
  errors: null,
  problem: null,
  grouplessSince: null,
  awaitedFor: null,
};

/** The scheduled job on the pure rules, with plain objects in place of D1. Each person has one identity. */
export class Job {
  now = 100 * DAY;
  stop = NEVER_ON;
  /** It has been running for a while, and has seen that userinfo carries claims. */
  watch = { allowLists: null, answeredAt: this.now, userinfoSeenAt: this.now, passedOverAt: null };

  /** @param ask Gives the provider's reply about a person. */
  constructor(
    public provider,
    readonly people,
    readonly ask,
    readonly onSignOut,
  ) {}

  signIn(person, random) {
    const dueAt = firstRecheckAt(this.now, this.provider.recheck, random);
    person.check = { ...UNTOUCHED, dueAt, confirmedAt: this.now };
    if (person.departure) person.departure.state = "back";
  }

  statusOf(person) {
    return statusOf(this.#factsOf(person), [this.provider], this.now);
  }

  run() {
    this.now += RUN_EVERY;
    this.#followSettings();
    this.#signOutLeavers();
    this.#recheckDue();
  }

  #factsOf({ check }) {
    const { confirmedAt, denial, excuse, problem, unknownSince } = check;
    const hasToken = check.dueAt !== null;
    return { issuer: this.provider.issuer, hasToken, confirmedAt, denial, excuse, problem, unknownSince };
  }

  #followSettings() {
    const allowLists = allowListsOf(this.provider);
    if (allowLists === this.watch.allowLists) return;
    this.watch.allowLists = allowLists;
    for (const { check, departure } of this.people) {
      if (departure?.state === "waiting" && check.denial !== "refused")
        Object.assign(check, { denial: null, problem: null });
      if (check.dueAt === null) continue;
      check.dueAt = Math.min(check.dueAt, this.now);
      check.awaitedFor ??= "allow_lists";
    }
  }

  #signOutLeavers() {
    const { now, stop, provider, people } = this;
    const waiting = people.filter(({ departure }) => departure?.state === "waiting");
    if (waiting.length === 0 && !stop.since) return;
    const awaited = people.map(({ check }) => check.awaitedFor);
    const others = people.filter(({ departure }) => (departure?.state ?? "back") === "back");
    const facts = {
      stop,
      waiting: waiting.map((person) => ({
        person,
        noticedAt: person.departure.noticedAt,
        identities: [{ deniedAt: person.check.deniedAt, facts: this.#factsOf(person) }],
      })),
      progress: [
        {
          ...this.watch,
          issuer: provider.issuer,
          awaitsOthers: awaited.includes("denial"),
          awaitsAnyone: awaited.some(Boolean),
        },
      ],
      recent: people.filter(
        ({ departure: { state, endedAt, noticedAt } = {} }) =>
          state !== "waiting" && endedAt > windowStart(stop, now) && !isReleased(stop, noticedAt),
      ).length,
      inGoodStanding: countInGoodStanding(
        others.map((each) => ({ userId: each, facts: this.#factsOf(each) })),
        [provider],
        now,
      ),
    };
    const decisions = decideSignOuts(facts, [provider], now);
    this.watch.passedOverAt = now;
    this.stop = { ...stop, since: decisions.some(({ action }) => action === "hold") ? (stop.since ?? now) : null };
    for (const {
      action,
      askAgain,
      departure: { person },
    } of decisions) {
      if (action === "drop") person.departure.state = "back";
      if (askAgain?.length > 0) person.check.dueAt = Math.min(person.check.dueAt, person.check.deniedAt);
      if (action !== "sign_out") continue;
      this.onSignOut(person);
      Object.assign(person.departure, { state: "ended", endedAt: now });
      Object.assign(person.check, { dueAt: null, awaitedFor: null });
    }
  }

  #recheckDue() {
    const leased = new Set();
    const next = (isWanted) => this.#queue(isWanted).find((each) => !leased.has(each));
    let doubtful = [];
    let comparison;
    for (let left = RECHECKS_PER_RUN; left > 0; left--) {
      const person = comparison ?? (left > 1 && next(({ dueAt }) => dueAt <= this.now));
      if (!person) break;
      comparison = undefined;
      const reply = this.ask(person);
      // A new token leaves the old one's excuse behind.
      if (reply.kind === "claims") person.check.excuse = null;
      const isWaiting = person.departure?.state === "waiting";
      const facts = { ...this.watch, check: { ...person.check }, tokenExpiresAt: null, role: "user", isWaiting };
      const doubt = doubtIn(reply, facts, this.provider);
      if (doubt) {
        leased.add(person);
        doubtful.push({ person, reply, facts, doubt });
        if (needsComparison(doubtful.length)) comparison = next(({ denial, problem }) => !denial && !problem);
        continue;
      }
      const { result } = this.#save({ person, reply, facts }, false);
      if (reply.kind === "outage") break;
      const settled = result === "confirmed" ? doubtful.filter((each) => settles(reply, each.doubt)) : [];
      doubtful = doubtful.filter((each) => !settled.includes(each));
      for (const each of settled) this.#save(each, true);
    }
    for (const each of doubtful) this.#save(each, false);
  }

  #save({ person, reply, facts }, isAlone) {
    const { now, provider } = this;
    const finding = judge(reply, facts, provider, { isAlone, now });
    Object.assign(person.check, changesFor(finding, facts, provider.recheck, now));
    if (finding.result !== "unknown") this.watch.answeredAt = now;
    if (finding.result !== "unknown" && reply.userinfo === "person") this.watch.userinfoSeenAt = now;
    if (finding.result === "confirmed" && person.departure) person.departure.state = "back";
    if (finding.result === "denied" && !facts.check.denial) {
      const others = this.#queue(({ denial }) => !denial);
      for (const { check } of others.slice(0, OTHERS_ASKED)) {
        Object.assign(check, { dueAt: Math.min(check.dueAt, now), awaitedFor: "denial" });
      }
    }
    if (whyLeft([this.statusOf(person)]) && (person.departure?.state ?? "back") === "back") {
      person.departure = { ...person.departure, state: "waiting", noticedAt: now };
    }
    return finding;
  }

  #queue(isWanted) {
    return this.people
      .filter(({ check }) => check.dueAt !== null && isWanted(check))
      .sort((a, b) => a.check.dueAt - b.check.dueAt);
  }
}
