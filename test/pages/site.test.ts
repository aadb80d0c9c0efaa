import { beforeEach, describe, expect, it } from "vitest";
import { DAY, HOUR } from "../../src/lib/time.ts";
import { textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const INSTANCE = "GoToSocial /api/v2/instance";
const CLUB = { title: "Kiwi Club", account_domain: "example.org", contact: { email: "zed@example.org" } };

const publish = (instance) => world.at(INSTANCE, { reply: { status: 200, body: JSON.stringify(instance) } });
const get = (path, headers = {}, browser = world.browser()) => browser.send(world.url + path, undefined, headers);
const titleOf = async (path = "/auth/account") => /<title>.* · (.*)<\/title>/.exec((await get(path)).text)[1];

// The Worker's copy outlasts a test, so each test begins when the last one's has expired.
let daysPassed = 0;
beforeEach(() => {
  daysPassed += 3;
  world.clockOffset = daysPassed * DAY;
});

describe("the site's identity", () => {
  it("is the host while GoToSocial does not tell, and GoToSocial is not asked at every page", async () => {
    let asked = 0;
    world.at(INSTANCE, () => ({ fail: ++asked > 0 }));
    const { host } = new URL(world.url);
    expect([await titleOf(), await titleOf(), asked]).toEqual([host, host, 1]);
  });

  it("is what GoToSocial publishes", async () => {
    const instance = await (await fetch(`${world.origin.url}/api/v2/instance`)).json();
    expect(await titleOf()).toBe(instance.title);
  });

  it("gives the handle its account domain, errors a contact address, and every page a link to the rules", async () => {
    publish(CLUB);
    const account = await get("/auth/account", {}, await world.signedIn(person("ann")));
    expect(textOf(account)).toContain("Handle @ann@example.org ");
    expect(account.text).toContain('<a href="/about">About Kiwi Club');
    expect((await get("/auth/callback")).text).toContain('<a href="mailto:zed@example.org">');
  });

  it("is kept for a day, and after that only while GoToSocial fails", async () => {
    let lift = publish(CLUB);
    await titleOf();
    lift();
    lift = world.at(INSTANCE, { reply: { status: 500 } });
    world.clockOffset += 25 * HOUR;
    expect(await titleOf()).toBe("Kiwi Club");
    lift();
    lift = publish({ title: "Second" });
    world.clockOffset += HOUR;
    expect(await titleOf()).toBe("Second");
    lift();
    world.clockOffset += 23 * HOUR;
    expect(await titleOf()).toBe("Second");
  });

  it("stays text, and a field of the wrong kind is left out", async () => {
    publish({ title: "<b>Club</b>\u202e", account_domain: 7, contact: { email: "javascript:alert(1)" } });
    const { text } = await get("/auth/callback");
    expect(text).toContain("&lt;b&gt;Club&lt;/b&gt;\\u202e");
    expect(text).not.toMatch(/<b>|javascript:/);
  });

  it("is not asked for by a sign-in with no page, and holds up no page of a sign-in", async () => {
    let answer;
    let asked = 0;
    const held = new Promise((resolve) => (answer = resolve));
    world.at(INSTANCE, () => ++asked && held);
    expect([await world.signIn(person("ann")), asked]).toMatchObject([{ username: "ann" }, 0]);

    await world.addProvider("lab");
    expect(await titleOf("/auth/sign_in")).not.toBe("Late");
    answer({ reply: { status: 200, body: '{"title": "Late"}' } });
    await expect.poll(() => titleOf("/auth/sign_in")).toBe("Late");
  });
});

describe("the language", () => {
  const languageOf = ({ text }) => /<html lang="(\w+)"/.exec(text)[1];

  it("is the first of the browser's that we have, or else English", async () => {
    for (const [accepted, expected] of [
      ["de-AT,de;q=0.9,en;q=0.8", "de"],
      ["es, en;q=0.5, FR-ca;q=0.7", "fr"],
      ["de;q=0, fr;q=0.1", "fr"],
      ["es, *", "en"],
      [";;q=,constructor", "en"],
    ]) {
      expect(languageOf(await get("/auth/account", { "Accept-Language": accepted })), accepted).toBe(expected);
    }
  });

  it("is English on the admin pages and their errors", async () => {
    const admin = await world.signedIn(person("ada", { groups: ["admins"] }));
    const pages = ["account", "admin", "admin/users/nobody"].map((path) =>
      get(`/auth/${path}`, { "Accept-Language": "de" }, admin),
    );
    expect((await Promise.all(pages)).map(languageOf)).toEqual(["de", "en", "en"]);
  });
});
