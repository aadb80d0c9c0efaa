import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { coverageOf, decideSignOuts, statusOf, whyLeft } from "../../src/rules/leaving.ts";
import { changesFor, judge, saysExpired } from "../../src/rules/recheck.ts";
import { nextRun } from "../../src/rules/revocations.ts";
import { mustHold, NEVER_ON } from "../../src/rules/safety-stop.ts";

const NOW = 100 * DAY;
const provider = { issuer: "i", recheck: HOUR };

describe("an identity's status", () => {
  const status = (facts, settings = {}) =>
    statusOf({ issuer: "i", lastSignInAt: 1, hasToken: true, ...facts }, [{ ...provider, ...settings }], NOW);
  const lapsing = { schedule: `${HOUR}/${DAY}`, scheduleSince: 0 };

  it.each([
    ["confirmed", "vouched", {}],
    ["unknown", "vouched", { problem: "status 503" }],
    ["denied", "refused", { denial: "refused" }],
    ["unknown", "no_token", { hasToken: false }],
    ["unknown", "off", { denial: "refused" }, { recheck: undefined }],
    ["denied", "lapsed", lapsing, { lapseAfter: DAY }],
    ["confirmed", "vouched", { ...lapsing, scheduleSince: NOW - HOUR }, { lapseAfter: DAY }],
    ["confirmed", "vouched", lapsing, { lapseAfter: 2 * DAY }],
  ])("is %s, and %s in the API, for %j", (result, coverage, facts, settings = {}) => {
    expect([status(facts, settings).result, coverageOf(status(facts, settings))]).toEqual([result, coverage]);
  });

  it("says since when a token is refused, unless it has only expired", () => {
    const since = (excuse) => status({ hasToken: false, excuse, unknownSince: 5 }).refusedSince;
    expect(["signed_out", "cut_off", "expired", "paused"].map(since)).toEqual([5, 5, undefined, undefined]);
  });

  it("keeps its user signed in if it is checked and not denied", () => {
    const denied = status({ denial: "refused" });
    const others = [status({}), status({ problem: "status 503" }), status({ hasToken: false })];
    expect(others.map((other) => whyLeft([denied, other]))).toEqual([undefined, undefined, "refused"]);
  });
});

it.each([
  [true, "invalid_grant: AADSTS70043: The refresh token has expired or is invalid due to sign-in frequency checks"],
  [true, "invalid_request: Refresh token expired."],
  [true, "The refresh token is invalid, expired, revoked, or was issued to another client. The refresh token expired."],
  [false, "The provided authorization grant or refresh token is invalid, expired, revoked, does not match"],
  [false, "invalid_grant: Token has been expired or revoked."],
  [false, "invalid_grant: The refresh token is invalid or expired."],
  [false, "invalid_grant: User disabled"],
])("takes it for an expiry (%s): %s", (expected, words) => {
  expect(saysExpired(words)).toBe(expected);
});

describe("a re-check", () => {
  const after = (reply, check, { isAlone = false, ...more } = {}) => {
    const facts = { check, ...more };
    return changesFor(judge(reply, facts, provider, { isAlone, now: NOW }), facts, HOUR, NOW);
  };
  const [error, refusal] = ["error", "refusal"].map((kind) => ({ kind, words: "no" }));

  it("counts errors only while each is for that person alone", () => {
    expect(after(error, { errors: 1 }, { isAlone: true })).toMatchObject({ errors: 2, dueAt: NOW });
    expect(after(error, { errors: 2 }, { isAlone: true })).toMatchObject({ denial: "refused" });
    expect(after(error, { errors: 2 })).toMatchObject({ errors: null, dueAt: NOW + 30 * MINUTE });
    expect(after({ kind: "outage", words: "no" }, { errors: 2 }, { isAlone: true })).toMatchObject({ errors: null });
  });

  it("lets nobody escape a denial by signing out", () => {
    for (const denial of ["refused", "group_not_allowed"]) {
      expect(after(refusal, { denial, excuse: "signed_out" }, { isWaiting: true })).toMatchObject({ denial });
    }
  });

  it("delays other people's sign-outs until it has told nothing for hours in which the provider has answered", () => {
    const check = { awaitedFor: "denial", unknownSince: NOW - DAY };
    expect(after(error, check, { answeredAt: NOW - DAY })).not.toHaveProperty("awaitedFor");
    expect(after(error, check, { answeredAt: NOW })).toMatchObject({ awaitedFor: null });
  });

  it("keeps at most 400 characters of the provider's words", () => {
    expect(after({ ...refusal, words: "x".repeat(999) }, {}).problem).toHaveLength(400);
  });
});

it("has a changed allow-list delay an allow-list denial, and no refusal", () => {
  const waiting = ["refused", "group_not_allowed"].map((denial) => ({
    noticedAt: NOW,
    identities: [{ deniedAt: NOW, facts: { issuer: "i", hasToken: true, denial } }],
  }));
  const progress = [{ issuer: "i", awaitsOthers: false, awaitsAnyone: true }];
  const decisions = decideSignOuts(
    { waiting, progress, stop: NEVER_ON, recent: 0, inGoodStanding: 50 },
    [provider],
    NOW,
  );
  expect(decisions.map(({ action }) => action)).toEqual(["sign_out", "wait"]);
});

it.each([
  [false, 1, 0, 1],
  [true, 2, 0, 9],
  [false, 2, 0, 10],
  [true, 1, 1, 9],
  [false, 0, 20, 20],
  [false, 10, 0, 500],
  [true, 11, 0, 500],
])("has the safety stop hold (%s) %i who are due, after %i others, among %i", (expected, due, recent, among) => {
  expect(mustHold({ due, recent, among })).toBe(expected);
});

it.each([
  ["finished", "done", 7, 8],
  ["failed", "dropped", 30, 130],
  ["disabled", "dropped", 0, 1],
])("ends a revocation whose every run is %s as %s, after %i days", (result, end, days, mostRuns) => {
  const facts = { queuedAt: 0, finishedAt: null, spareFrom: null };
  const runs = [0];
  let next = nextRun(facts, result, 0);
  for (; typeof next === "number" && runs.length <= mostRuns; next = nextRun(facts, result, next)) runs.push(next);
  expect([next, Math.floor(runs.at(-1) / DAY)]).toEqual([end, days]);
});
