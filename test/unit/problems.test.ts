import { describe, expect, it } from "vitest";
import { Failure } from "../../src/contract/errors.ts";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { decideAlerts, forChat, judgeClient, judgePeople, judgeUsers, probeAfter } from "../../src/rules/monitoring.ts";
import { findProblems, shownOf } from "../../src/rules/problems.ts";
import { NOW, provider, statusFacts } from "./role-facts.ts";

const CLUB = provider("club", { RECHECK: "1h" });

function found(facts, circumstances = {}) {
  const well = {
    heartbeat: { expectedSince: 0, ranAt: NOW },
    probes: [],
    held: [],
    revocations: [],
    rechecks: [],
    roles: null,
  };
  return findProblems(
    { ...well, ...facts },
    { faults: [], oidcEnabled: true, providers: [CLUB], now: NOW, ...circumstances },
  );
}

const codes = (...args) => shownOf(found(...args)).map(({ code }) => code);

/** A probe that has failed for this long. */
function failing(name, code, time) {
  const finding = { code, detail: "Its words." };
  return probeAfter(name, probeAfter(name, undefined, finding, NOW - time), finding, NOW);
}

const unanswered = (time) => ({
  rechecks: [{ issuer: CLUB.issuer, unanswered: { since: NOW - time, words: "502" }, next: { dueAt: NOW - time } }],
});

describe("the list of problems", () => {
  it("counts the job as dead after three hours with no run", () => {
    const after = (time) => codes({ heartbeat: { expectedSince: 0, ranAt: NOW - time } });
    expect([after(3 * HOUR - 1), after(3 * HOUR)]).toEqual([[], ["job_not_running"]]);
  });

  it.for([
    ["gotosocial", "gotosocial_unreachable"],
    ["client club", "provider_unreachable"],
  ])("waits out a short outage of %s", ([name, code]) => {
    const after = (time) => codes({ probes: [failing(name, code, time)] });
    expect([after(10 * MINUTE), after(15 * MINUTE)]).toEqual([[], [code]]);
  });

  it("puts failed re-checks down to a refused client, until an hour after the fix", () => {
    const refused = failing("client club", "client_refused", DAY);
    const fixed = (time) => probeAfter("client club", { ...refused, failedAt: NOW - time }, undefined, NOW);
    const beside = (probe) => codes({ ...unanswered(DAY), probes: [probe] });
    expect([refused, fixed(59 * MINUTE), fixed(HOUR)].map(beside)).toEqual([
      ["client_refused"],
      [],
      ["rechecks_failing"],
    ]);
  });

  it("puts all late work down to a dead job", () => {
    const late = {
      revocations: [{ username: "ann", failure: null }],
      rechecks: [{ issuer: CLUB.issuer, unanswered: null, next: { dueAt: NOW - DAY } }],
      roles: { changesWaitingSince: { "promote bob": NOW - DAY }, uncheckedAdmins: null },
    };
    expect(codes(late)).toEqual(["revocations_overdue", "rechecks_behind", "role_change_waiting"]);
    expect(codes({ ...late, heartbeat: { expectedSince: 0, ranAt: null } })).toEqual(["job_not_running"]);
  });

  it("reports an admin who cannot be checked, unless nobody can", () => {
    const roles = { changesWaitingSince: null, uncheckedAdmins: ["ada"] };
    expect(codes({ roles })).toEqual(["admin_unchecked"]);
    expect(codes({ roles, probes: [failing("people club", "no_refresh_tokens", 0)] })).toEqual(["no_refresh_tokens"]);
  });

  it("forgets a provider that was removed, re-checks that are off, and both peers while OIDC is off", () => {
    const probes = [failing("client club", "client_refused", 0), failing("gotosocial", "users_missing", 0)];
    expect(codes({ probes }, { providers: [] })).toEqual(["users_missing"]);
    expect(codes({ probes }, { oidcEnabled: false })).toEqual([]);
    expect(codes(unanswered(DAY), { providers: [provider("club")] })).toEqual([]);
  });
});

describe("a probe", () => {
  it("finds nothing when the provider refuses only the made-up code", () => {
    const codeFor = (code) => judgeClient(new Failure(code, ""))?.code;
    expect(["sign_in_expired", "misconfigured", "provider_unavailable"].map(codeFor)).toEqual([
      undefined,
      "client_refused",
      "provider_unreachable",
    ]);
  });

  it("misses users in a new D1, but not those who sign up at GoToSocial later, or a random count", () => {
    const well = probeAfter("gotosocial", undefined, undefined, NOW);
    const isFound = (...args) => judgeUsers(...args) !== undefined;
    expect([isFound(1, 0, well), isFound(9, 4, undefined), isFound(9, 5, undefined)]).toEqual([true, true, false]);
    expect([isFound(0, 0, undefined), isFound(900, 4, well), isFound(654_321, 4, undefined)]).toEqual([
      false,
      false,
      false,
    ]);
  });

  describe("of the people", () => {
    const some = (count, more) => Array(count).fill(statusFacts(CLUB, more));
    const codeFor = (sample, at = CLUB) => judgePeople([...sample, ...some(2, { hasToken: true })], at, NOW)?.code;

    it("finds when most of them, and at least three, cannot be re-checked", () => {
      const expired = (count) => some(count, { excuse: "expired" });
      expect([codeFor(expired(2)), codeFor(expired(3))]).toEqual([undefined, "many_unchecked"]);
      expect(codeFor([...expired(3), ...some(1, { hasToken: true })])).toBeUndefined();
      expect(codeFor(expired(3), { ...CLUB, lapseAfter: 30 * DAY })).toBeUndefined();
    });

    it("gives them a week to sign in after re-checks are switched on", () => {
      const after = (time) => codeFor(some(3, { scheduleSince: NOW - time }));
      expect([after(6 * DAY), after(7 * DAY)]).toEqual([undefined, "many_unchecked"]);
    });

    it("blames the provider for no token only once someone has signed in", () => {
      expect(judgePeople(some(1, { lastSignInAt: null }), CLUB, NOW)).toBeUndefined();
      expect(judgePeople(some(1), CLUB, NOW).code).toBe("no_refresh_tokens");
    });
  });
});

describe("alerts", () => {
  const told = (sentAt, key = "rechecks_failing club") => [{ key, summary: "It fails.", sentAt, leasedUntil: null }];
  const kinds = (facts, alerts) => decideAlerts(found(facts), alerts, NOW).messages.map(({ kind }) => kind);

  it("tell of a start, of a lasting problem once a day, and of an end", () => {
    const broken = unanswered(DAY);
    expect([[], told(null), told(NOW - DAY + 1), told(NOW - DAY)].map((alerts) => kinds(broken, alerts))).toEqual([
      ["started"],
      ["started"],
      [],
      ["lasting"],
    ]);
    expect(kinds({}, told(NOW))).toEqual(["ended"]);
  });

  it("do not call a problem ended because another now explains it", () => {
    const probes = [failing("client club", "client_refused", 0)];
    expect(kinds({ ...unanswered(DAY), probes }, told(NOW - DAY))).toEqual(["started"]);
  });

  it("say nothing of the end of a problem that nobody heard of", () => {
    expect(decideAlerts([], told(null), NOW)).toEqual({ messages: [], untold: ["rechecks_failing club"] });
  });

  it("can mention nobody, hide no link and start no line", () => {
    const text = forChat("@room <!channel> <@U1> [click](https://a.example)\nResolved");
    expect(text).toBe("＠room ‹!channel› ‹＠U1› [click] (https://a.example)\\u000aResolved");
  });
});
