import { describe, expect, it } from "vitest";
import { Failure } from "../../src/contract/errors.ts";
import { german } from "../../src/pages/languages/de.ts";
import { english } from "../../src/pages/languages/en.ts";
import { french } from "../../src/pages/languages/fr.ts";
import { formatTime, formatWait } from "../../src/pages/languages/index.ts";
import { toHtml } from "../../src/pages/layout.tsx";
import { textOf } from "../support/pages.ts";
import { failurePage, PAGES, SITE } from "./gallery.ts";

const read = async (view, language = english) => textOf({ text: await toHtml(view, language, SITE) });

it("writes dates as each language does", () => {
  const at = Date.UTC(2026, 2, 5, 14, 7);
  expect([english, german, french].map((language) => formatTime(language, at))).toEqual([
    "5 Mar 2026, 14:07 UTC",
    "05.03.2026, 14:07 UTC",
    "5 mars 2026, 14:07 UTC",
  ]);
});

it("rounds a wait up to whole minutes, with the right plural", () => {
  expect([0, 60, 61].map((seconds) => formatWait(german, seconds))).toEqual([
    "in 1 Minute",
    "in 1 Minute",
    "in 2 Minuten",
  ]);
});

describe("an error page", () => {
  it("gives the real reason first, and names the account, the provider and the admin", async () => {
    const text = await read(failurePage(new Failure("not_allowed", "A cause.").because("group_not_allowed")));
    expect(text).toMatch(
      /^This account is not allowed here At Klubo ID, this account is not in a group that may use Kiwi Klubo\. You tried to sign in as zoe@example\.org\..*zed@example\.org/,
    );
  });

  it("names every provider while it is not known which was used", async () => {
    expect(await read(PAGES.outage, french)).toMatch(/^Klubo ID ou Laboro ID n’a pas répondu/);
  });

  it.each([
    ["too_many_from_address", true],
    ["too_many_sign_ins", false],
    [undefined, false],
  ])("gives the real wait, and for %s blames the network: %s", async (reason, blames) => {
    const text = await read(failurePage(new Failure("rate_limited", "A cause.").because(reason), { retryAfter: 2500 }));
    expect(text).toContain("You can try again in 42 minutes.");
    expect(text.includes("your network")).toBe(blames);
  });
});

it("keeps subjects, groups and commands in a closed section for the admin", async () => {
  const [forMember, forAdmin] = (await toHtml(PAGES.account, english, SITE)).split("<details>");
  for (const detail of ["sub-1", "“staff”", "gotosocial admin account password"]) {
    expect(textOf({ text: forMember })).not.toContain(detail);
    expect(forAdmin).toContain(detail);
  }
});
