import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { DAY, HOUR, MINUTE } from "../../src/lib/time.ts";
import { runs } from "../leaving/support.ts";
import { importUsers } from "../support/api.ts";
import { textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";
import { cli } from "./operator.ts";

const world = useWorld();
const ADA = person("ada", { groups: ["admin", "members"] });
const member = (name) => person(name, { groups: ["members"] });

/** The texts that have reached the chat, and the status that it answers with. */
let chat;
beforeEach(async () => {
  chat = { texts: [], status: 200 };
  const server = await serve(async (request) => {
    if (chat.status === 200) chat.texts.push((await request.json()).text);
    return new Response(request.url, { status: chat.status });
  });
  onTestFinished(() => server.stop());
  world.configure({ ALERT_URL: `${server.url}/hook?token=s3cret` });
});

async function status() {
  // A new minute, so that the answer is not one that an earlier test has left.
  world.clockOffset += MINUTE;
  const response = await fetch(`${world.url}/auth/status`);
  return [response.status, ...(await response.json()).problems];
}

/** What each of the four places shows. The alerts are those since the last look. */
async function look(admin) {
  const { json, error } = await cli(world, "doctor", "--strict", "--json");
  return {
    status: await status(),
    alerts: chat.texts.splice(0).map((text) => /: ([\w ]+ \(\w+\))/.exec(text)[1]),
    banner: [...(await world.visit(admin, "/auth/admin")).text.matchAll(/data-problem="(\w+)"/g)].map(
      ([, code]) => code,
    ),
    doctor: [Boolean(error), ...json.flatMap(({ problem }) => problem ?? [])],
  };
}

const showing = (code, alerts = [`Problem (${code})`]) => ({
  status: [503, code],
  alerts,
  banner: [code],
  doctor: [true, code],
});
const clear = (...codes) => ({
  status: [200],
  alerts: codes.map((code) => `Resolved (${code})`),
  banner: [],
  doctor: [false],
});

describe("a problem shows in all four places, and clears again,", () => {
  it("when the client secret has expired", async () => {
    world.configure({ OIDC_RECHECK: "10m" });
    const admin = await world.signedIn(ADA);
    const expired = { error: "invalid_client", error_description: "Expired. @everyone <!channel>\n[a](b)" };
    world.provider.override.token = () => Response.json(expired, { status: 401 });
    await runs(world, 2, 11 * MINUTE);
    expect(chat.texts).toEqual([expect.stringMatching(/Expired\. ＠everyone ‹!channel›.*OIDC_CLIENT_SECRET\.$/)]);
    expect(await look(admin)).toEqual(showing("client_refused"));
    delete world.provider.override.token;
    await world.cron();
    expect(await look(admin)).toEqual(clear("client_refused"));
  });

  it("when the safety stop holds everyone", async () => {
    world.configure({ OIDC_RECHECK: "10m", OIDC_ALLOWED_GROUPS: "members" });
    const admin = await world.signedIn(ADA);
    for (const name of ["ann", "bob"]) await world.signIn(member(name));
    world.configure({ OIDC_ALLOWED_GROUPS: "membres" });
    await runs(world, 3, 4 * MINUTE);
    expect(await look(admin)).toEqual(showing("sign_outs_held"));
    world.configure({ OIDC_ALLOWED_GROUPS: "members" });
    await runs(world, 2, MINUTE);
    expect(await look(admin)).toEqual(clear("sign_outs_held"));
  });

  it("when every re-check fails", async () => {
    world.configure({ OIDC_RECHECK: "10m" });
    await world.signIn(member("ann"));
    world.provider.override.token = async (request, normal) =>
      (await request.clone().text()).includes("grant_type=refresh_token")
        ? new Response("", { status: 502 })
        : normal();
    await runs(world, 3, 35 * MINUTE);
    const admin = await world.signedIn(ADA);
    expect(await look(admin)).toEqual(showing("rechecks_failing"));
    delete world.provider.override.token;
    await runs(world, 1, 11 * MINUTE);
    expect(await look(admin)).toEqual(clear("rechecks_failing"));
  });

  it("when the provider never gives a refresh token", async () => {
    world.configure({ OIDC_RECHECK: "1h" });
    world.provider.reply = { refresh_token: undefined };
    const admin = await world.signedIn(ADA);
    await world.cron();
    expect(await look(admin)).toEqual(showing("no_refresh_tokens"));
    world.provider.reply = {};
    await world.signIn(ADA);
    await world.cron();
    expect(await look(admin)).toEqual(clear("no_refresh_tokens"));
  });

  it("when D1 is empty, though GoToSocial has users", async () => {
    for (const name of ["old", "older"]) await world.addLocalUser(name);
    // A running GoToSocial does not count the users whom its command line has added.
    await world.restartOrigin();
    await world.cron();
    expect(await status()).toEqual([503, "users_missing"]);
    const admin = await world.signedIn(ADA);
    await world.cron();
    expect(await look(admin)).toEqual(showing("users_missing"));
    await importUsers(world, world.origin.users());
    await world.cron();
    expect(await look(admin)).toEqual(clear("users_missing"));
  });

  it("when the job has never run, or has stopped, except in alerts", async () => {
    for (const pause of [3 * HOUR, 3 * HOUR - 2 * MINUTE]) {
      expect(await status()).toEqual([200]);
      world.clockOffset += pause;
      const admin = await world.signedIn(ADA);
      await status();
      expect(await look(admin)).toEqual(showing("job_not_running", []));
      await world.cron();
      expect(await look(admin)).toEqual(clear());
    }
  });
});

it("reports a GoToSocial that the job cannot reach as one problem, with the revocation that waits for it", async () => {
  await world.signIn(member("ann"));
  const lift = world.at("GoToSocial /oauth/authorize", { fail: true });
  await cli(world, "users", "block", "ann");
  expect(await status()).toEqual([503, "revocations_overdue"]);
  await runs(world, 2, 20 * MINUTE);
  expect(await status()).toEqual([503, "gotosocial_unreachable"]);
  lift();
  await runs(world, 1);
  expect([await status(), chat.texts.length]).toEqual([[200], 2]);
});

it("reports a change of role that has waited for a day", async () => {
  for (const claims of [ADA, member("bob"), person("bob", { groups: ["admin"] })]) await world.signIn(claims);
  await runs(world, 2, 23 * HOUR);
  expect(chat.texts).toEqual([]);
  await runs(world, 1);
  expect(chat.texts).toEqual([expect.stringContaining("GoToSocial has yet to promote bob.")]);
});

it("stays silent for a healthy month, whatever strangers send", async () => {
  world.configure({ OIDC_RECHECK: "6h" });
  for (const claims of [ADA, member("ann")]) await world.signIn(claims);
  for (const query of ["error=invalid_client", "error=unauthorized_client", "code=made-up"]) {
    const browser = world.browser();
    const state = new URL((await world.begin(browser)).url).searchParams.get("state");
    expect((await world.visit(browser, `/auth/callback?state=${state}&${query}`)).status).not.toBe(200);
  }
  for (let day = 0; day < 30; day++) {
    await runs(world, 1, DAY);
    expect(await status(), `day ${day}`).toEqual([200]);
  }
  expect(chat.texts).toEqual([]);
});

describe("an alert", () => {
  beforeEach(() => world.configure({ OIDC_CLIENT_SECRET: "wrong" }));

  it("is sent once by runs that overlap, and repeated after a day", async () => {
    await Promise.all([world.cron(), world.cron()]);
    await runs(world, 1, 23 * HOUR);
    expect(chat.texts).toHaveLength(1);
    await runs(world, 2);
    expect(chat.texts.slice(1)).toEqual([expect.stringContaining("Still a problem (client_refused)")]);
  });

  it("is tried again after a failed delivery, which is shown without the address", async () => {
    chat.status = 500;
    await world.cron();
    expect(await status()).toEqual([503, "client_refused", "alerts_failing"]);
    const { out } = await cli(world, "doctor");
    expect(out).toContain("ALERT_URL answered with status 500.");
    expect([out, ...world.logs].join()).not.toContain("s3cret");
    chat.status = 200;
    await world.cron();
    expect([await status(), chat.texts.length]).toEqual([[503, "client_refused"], 1]);
  });

  it("can be tried with doctor --test-alert", async () => {
    expect((await cli(world, "doctor", "--test-alert")).out).toMatch(/^ok +alerts/);
    expect(chat.texts).toEqual([expect.stringMatching(/^127\.0\.0\.1:\d+: This is a test/)]);
    chat.status = 404;
    expect((await cli(world, "doctor", "--test-alert")).error).toContain("status 404");
    world.configure({ ALERT_URL: undefined });
    expect((await cli(world, "doctor", "--test-alert")).error).toContain("ALERT_URL is not set");
  });
});

it("lets a faulty ALERT_URL stop no sign-in, and fails only a strict doctor for it", async () => {
  world.configure({ ALERT_URL: "ftp://127.0.0.1/hook" });
  expect(textOf(await world.visit(await world.signedIn(ADA), "/auth/admin"))).toContain("ALERT_URL must use https");
  expect((await cli(world, "doctor")).error).toBeUndefined();
  expect((await cli(world, "doctor", "--strict")).error).toBe("1 check gave a warning.");
});

describe("/auth/status", () => {
  it("calls only D1, and only ten times in a minute of a flood", async () => {
    await world.cron();
    world.clockOffset += HOUR - ((Date.now() + world.clockOffset) % MINUTE);
    const calls = [];
    world.watch = ({ when, step, what }) => void (when === "before" && calls.push(step ?? what));
    for (let request = 0; request < 15; request++) expect((await fetch(`${world.url}/auth/status`)).status).toBe(200);
    expect(calls).toEqual(Array(10).fill("problems.read"));
  });

  it("gives only a code when D1 or the settings fail, and answers with OIDC off", async () => {
    const lift = world.at("problems.read", { fail: true });
    expect(await status()).toEqual([503, "storage_unavailable"]);
    lift();
    world.configure({ OIDC_CLIENT_ID: undefined });
    expect(await status()).toEqual([503, "misconfigured"]);
    world.configure({ OIDC_ENABLED: false });
    expect(await status()).toEqual([200]);
  });
});
