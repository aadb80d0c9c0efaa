import { expect, it } from "vitest";
import { readProvider } from "../../src/config/provider-settings.ts";
import { insist } from "../../src/config/read.ts";
import { HOUR } from "../../src/lib/time.ts";
import { mustHold } from "../../src/rules/safety-stop.ts";
import { Job, RUN_EVERY } from "./model.ts";

// Plays seeded histories of one provider against the pure rules. `LEAVING_HISTORIES` plays more.

const HISTORIES = Number(process.env.LEAVING_HISTORIES ?? 2000);

/** In runs of the job: things go wrong for three hours, and then have time to settle. */
const [EVENTFUL, MOST_TO_SETTLE] = [36, 72];

const settingsFor = (groups) =>
  insist(
    readProvider(
      {
        PUBLIC_URL: "https://social.example.org",
        OIDC_IDP_NAME: "Club ID",
        OIDC_ISSUER: "https://id.example.org",
        OIDC_CLIENT_ID: "client",
        OIDC_CLIENT_SECRET: "secret",
        OIDC_RECHECK: "1h",
        OIDC_ALLOWED_GROUPS: groups,
      },
      "default",
    ),
  );
const RIGHT = settingsFor("staff, members");
const TYPOS = [settingsFor("stafff, members"), settingsFor("staff, membres"), settingsFor("stafff, membres")];

const said = (kind, words, more) => ({ kind, words, ...more });
const claims = (groups, userinfo = "person") => ({
  kind: "claims",
  userinfo,
  profile: { subject: "s", names: ["name"], claimNames: [], groups },
});

/** What the provider says of everyone, while it lasts. */
const FAULTS = {
  "bad gateway": () => said("outage", "status 502"),
  "timeouts after the token was replaced": (person) => {
    // A token that the provider was already refusing is not replaced.
    if (person.check.denial !== "refused") person.deadToken ??= said("refusal", "invalid_grant");
    return said("outage", "No answer", { mayBeSpent: true });
  },
  "500 for everyone": () => said("error", "status 500"),
  "401 for everyone": () => said("error", "status 401: Unauthorized"),
  "no claims but sub": () => ({ ...claims(undefined, "empty"), profile: { subject: "s", names: [], claimNames: [] } }),
  "no groups claim": () => claims(undefined),
  "a renamed group": () => claims(["renamed"]),
  "refusals for everyone": () => said("refusal", "invalid_grant"),
};

/** These deny everyone, which only a safety stop can tell from leaving. */
const DENYING = ["a renamed group", "refusals for everyone"];

/** What the provider says of someone who has left. */
const WAYS_TO_LEAVE = [
  said("refusal", "invalid_grant: User disabled"),
  said("refusal", "invalid_grant: The grant is invalid, expired, revoked, or was issued to another client"),
  said("error", "status 401: Disabled"),
  said("error", "status 500"),
  claims(["former"]),
  claims(undefined),
  claims(["staff"], "empty"),
];

function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

function play(seed, tally) {
  const random = randomFrom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const size = Math.round(200 ** (random() ** 2));
  const people = Array.from({ length: size }, () => ({ group: random() < 0.3 ? "staff" : "members" }));
  let fault;
  const ask = (person) => {
    const reply = fault ? FAULTS[fault](person) : (person.deadToken ?? person.gone ?? claims([person.group]));
    return reply.kind === "claims" ? (person.deadToken ?? reply) : reply;
  };

  /** A member may be signed out only by a mistake that is in force, and denies too few people to trip the stop. */
  function onSignOut(person) {
    if (person.gone) return;
    const isDenied = (each) => DENYING.includes(lastRun.fault) || !job.provider.allowedGroups.includes(each.group);
    const due = people.filter((each) => each.check.dueAt !== null && !each.deadToken && isDenied(each)).length;
    const where = `seed ${seed}: ${JSON.stringify(person)}`;
    expect(isDenied(person), where).toBe(true);
    expect(mustHold({ due, recent: 0, among: size }), where).toBe(false);
    tally.smallMistakes++;
  }

  const job = new Job(RIGHT, people, ask, onSignOut);
  const lastRun = {};
  const run = () => {
    job.run();
    lastRun.fault = fault;
    if (job.stop.since) tally.runsWithStop++;
  };
  for (const person of people) job.signIn(person, random());
  for (let count = 0; count < EVENTFUL; count++) {
    if (random() < (fault ? 0.12 : 0.04)) fault = fault ? undefined : pick(Object.keys(FAULTS));
    if (random() < (job.provider === RIGHT ? 0.02 : 0.1)) job.provider = job.provider === RIGHT ? pick(TYPOS) : RIGHT;
    const person = pick(people);
    const chance = random();
    if (chance < 0.04) person.gone ??= pick(WAYS_TO_LEAVE);
    else if (chance < 0.06) person.deadToken ??= said("refusal", "invalid_grant: AADSTS70043: The token has expired");
    else if (chance < 0.2 && !person.gone && !fault && job.provider === RIGHT) {
      person.deadToken = undefined;
      job.signIn(person, random());
    }
    run();
  }

  [fault, job.provider] = [undefined, RIGHT];
  const endOf = (person) => {
    if (person.departure?.state === "ended") return "signedOut";
    if (person.departure?.state !== "waiting") return job.statusOf(person).result;
    if (job.stop.since) return "held";
    // The Leaving page also lists someone whose denial the provider has not been able to repeat.
    return person.check.unknownSince ? "unknown" : "waiting";
  };
  const isSettled = (person) => (person.gone ? ["signedOut", "held"] : ["confirmed"]).includes(endOf(person));
  for (let count = 0; count < MOST_TO_SETTLE && !people.every(isSettled); count++) run();
  for (const person of people) {
    const ends = person.gone ? ["signedOut", "held", "unknown"] : ["confirmed", "unknown", "signedOut"];
    const end = endOf(person);
    if (!ends.includes(end)) expect.fail(`seed ${seed} ends with ${end}: ${JSON.stringify(person)}`);
    if (person.gone) tally[end]++;
  }
}

it("signs out no member for an outage or a large mistake, and loses sight of no leaver", () => {
  const tally = { signedOut: 0, held: 0, unknown: 0, smallMistakes: 0, runsWithStop: 0 };
  for (let seed = 1; seed <= HISTORIES; seed++) play(seed, tally);
  // The histories reach each of those ends.
  expect(Math.min(...Object.values(tally))).toBeGreaterThan(HISTORIES / 100);
});

it.each([2, 10, 100])("signs out a leaver among %i within 90 minutes, however the provider says it", (size) => {
  for (let seed = 0; seed < 4 * WAYS_TO_LEAVE.length; seed++) {
    const random = randomFrom(seed);
    const people = Array.from({ length: size }, () => ({}));
    const signedOut = [];
    const job = new Job(
      RIGHT,
      people,
      ({ gone }) => gone ?? claims(["staff"]),
      (person) => signedOut.push(person),
    );
    for (const person of people) job.signIn(person, random());
    for (let count = 12 + random() * 12; count > 0; count--) job.run();
    people[0].gone = WAYS_TO_LEAVE[seed % WAYS_TO_LEAVE.length];
    for (let waited = 0; waited < 1.5 * HOUR; waited += RUN_EVERY) job.run();
    expect(signedOut, `seed ${seed}`).toEqual([people[0]]);
  }
});
