import { describe, expect, it } from "vitest";
import { EXISTING_USER } from "../../cli/demo/people.ts";
import { chromiumPath } from "./chromium.ts";
import { expectHeading, follow, mainText, press, useChromium } from "./use-chromium.ts";

const BOTH_OPEN = { secondProvider: true, settings: { OIDC_SECOND_ALLOW_SIGN_UP: "true" } };

const greeted = (page) => page.locator("p", { hasText: /^Hi / }).locator("b").innerText();

async function allowAs(page, username) {
  expect(await greeted(page)).toBe(username);
  await press(page, "Allow");
  await expectHeading(page, `Signed in as @${username}`);
}

async function logIn(page, provider, email) {
  await follow(page, `Continue with ${provider}`);
  await press(page, `Sign in as ${email}`);
}

/** The second click comes while the first one's request is under way. */
async function pressTwice(page, name) {
  await page.getByRole("button", { name, exact: true }).evaluate((button) => {
    button.click();
    setTimeout(() => button.click(), 30);
  });
}

describe.skipIf(!chromiumPath)("in Chromium, with its cache and a provider that keeps sessions", () => {
  const rig = useChromium();
  const { open, newTab } = rig;

  it("greets whom Allow will act for, after Back and a sign-in as someone else", async () => {
    const page = await open(BOTH_OPEN);
    await follow(page, "Sign in");
    await logIn(page, "Demo ID", "ada@example.org");
    expect(await greeted(page)).toBe("ada");
    const adasPage = page.url();
    await page.goBack();
    await page.goBack();
    await logIn(page, "Second ID", "marx@example.org");
    expect(await greeted(page)).toBe("marx_is_great");
    const copy = await newTab(adasPage.slice(rig.demo.url.length));
    await expectHeading(copy, "This page has expired");
    await allowAs(page, "marx_is_great");

    await page.goBack();
    await expectHeading(page, "This page is no longer valid");
    await page.goto(`${rig.demo.url}/demo/sign-in`);
    await follow(page, "Continue with Demo ID");
    await allowAs(page, "ada");
  });

  it("goes Back to a password account's consent page, past another sign-in, and grants that account", async () => {
    const page = await open({ settings: { PASSWORD_ACCOUNTS: EXISTING_USER.username } });
    await follow(page, "Sign in");
    await page.locator("[name=username]").fill(EXISTING_USER.email);
    await page.locator("[name=password]").fill(EXISTING_USER.password);
    await press(page, "Sign in with password");
    expect(await greeted(page)).toBe(EXISTING_USER.username);
    await page.goto(`${rig.demo.url}/demo/sign-in`);
    await logIn(page, "Demo ID", "ada@example.org");
    expect(await greeted(page)).toBe("ada");
    await page.evaluate(() => history.go(-3));
    await page.getByText(`Hi ${EXISTING_USER.username}!`).waitFor();
    await allowAs(page, EXISTING_USER.username);
  });

  it("keeps two people's username forms apart, and takes a double click", async () => {
    const first = await open({ settings: { USERNAME_MODE: "ask" } });
    await follow(first, "Sign in");
    await press(first, "Sign in as ada@example.org");
    await expectHeading(first, "Choose your username");
    const second = await newTab("/demo/someone-else");
    await press(second, "Sign in as marx@example.org");
    await expectHeading(second, "Choose your username");
    await press(first, "Continue");
    await expectHeading(first, "This sign-in has expired");
    await pressTwice(second, "Continue");
    await allowAs(second, "marx_is_great");
  });

  it("leaves the next person nothing after a double click on Sign out, with two providers used", async () => {
    const page = await open(BOTH_OPEN);
    await follow(page, "Sign in");
    await logIn(page, "Second ID", "marx@example.org");
    await allowAs(page, "marx_is_great");
    // Where GoToSocial's settings panel keeps its token.
    await page.evaluate(() => localStorage.setItem("persist:gotosocial-settings", "a token"));
    const consent = await newTab("/demo/sign-in");
    await logIn(consent, "Demo ID", "ada@example.org");
    expect(await greeted(consent)).toBe("ada");

    await follow(page, "Account page");
    await pressTwice(page, "Sign out");
    await expectHeading(page, "You are signed out");
    expect((await mainText(page)).match(/\w+ ID(?= may still)/g)).toEqual(["Demo ID", "Second ID"]);
    expect(await page.evaluate(() => localStorage.length)).toBe(0);
    await press(consent, "Allow");
    await expectHeading(consent, "This page is no longer valid");
    for (const provider of ["Demo ID", "Second ID"]) {
      await page.goto(`${rig.demo.url}/demo/sign-in`);
      await follow(page, `Continue with ${provider}`);
      await expectHeading(page, "Who are you?");
    }
  });

  it("switches accounts from the account page, which ends a consent page for the last one", async () => {
    const page = await open();
    await follow(page, "Sign in");
    await press(page, "Sign in as ada@example.org");
    expect(await greeted(page)).toBe("ada");
    await page.goto(`${rig.demo.url}/auth`);
    await press(page, "Use another account");
    await press(page, "Sign in as marx@example.org");
    await page.getByText("@marx_is_great@").waitFor();
    await page.goto(`${rig.demo.url}/demo/sign-in`);
    await allowAs(page, "marx_is_great");
  });

  it("gets an app that sends no state past the redirect that the browser has stored", async () => {
    const page = await open();
    const stateless = rig.demo.client.authorizeUrl("");
    await page.goto(stateless);
    await press(page, "Sign in as ada@example.org");
    await allowAs(page, "ada");
    // This request reaches no server. The page that it ends on has the cache emptied, and says to ask again.
    await page.goto(stateless);
    expect(await mainText(page)).toContain("go back to it and sign in from there");
    await page.goto(stateless);
    await allowAs(page, "ada");

    await follow(page, "Account page");
    await press(page, "Sign out");
    await press(page, "Yes, sign out");
    await expectHeading(page, "You are signed out");
    await page.goto(stateless);
    await press(page, "Sign in as marx@example.org");
    await allowAs(page, "marx_is_great");
  });
});
