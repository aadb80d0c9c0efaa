import { join } from "node:path";
import axe from "axe-core";
import { describe, expect, it } from "vitest";
import { EXISTING_USER } from "../../cli/demo/people.ts";
import { chromiumPath } from "./chromium.ts";
import { expectHeading, follow, mainText, press, useChromium } from "./use-chromium.ts";

// languages.test.ts has every page for members on a phone in the light theme.
const LOOKS = [
  { name: "light", colorScheme: "light", width: 1100 },
  { name: "phone-dark", colorScheme: "dark", width: 340 },
];

describe.skipIf(!chromiumPath)("in Chromium", () => {
  const rig = useChromium();
  const { open, newTab } = rig;

  async function signIn(page, email) {
    await page.goto(`${rig.demo.url}/demo/someone-else`);
    await press(page, `Sign in as ${email}`);
    await press(page, "Allow");
    await expectHeading(page, "Signed in as");
  }

  /** Checks the page in both themes and at phone width. With SCREENSHOTS set to a directory, saves each. */
  async function inspect(page, heading, name) {
    await expectHeading(page, heading);
    await page.evaluate(axe.source);
    for (const { name: look, colorScheme, width } of LOOKS) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 600 });
      const { violations, passes } = await page.evaluate(() => window.axe.run());
      expect(
        violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        `${name}, ${look}`,
      ).toEqual([]);
      expect(passes.map(({ id }) => id)).toContain("color-contrast");
      expect(await page.evaluate(() => document.documentElement.scrollWidth), `${name}, ${look}`).toBeLessThanOrEqual(
        width,
      );
      const directory = process.env.SCREENSHOTS;
      if (directory) await page.screenshot({ path: join(directory, `${name}-${look}.png`), fullPage: true });
    }
  }

  it("signs the demo's people in", async () => {
    const page = await open();
    await follow(page, "Sign in");
    await press(page, "Sign in as marx@example.org");
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @marx_is_great");
    await signIn(page, "another_fan@example.org");
    expect(await mainText(page)).toContain("@gordonbrownfan1");
  });

  it("keeps the site's storage for an app on this site, and empties it for the next person", async () => {
    const page = await open();
    const stored = () => page.evaluate(() => localStorage.getItem("token"));
    await signIn(page, "ada@example.org");
    await page.evaluate(() => localStorage.setItem("token", "kept"));
    await signIn(page, "marx@example.org");
    await follow(page, "Account page");
    await expectHeading(page, "Your account");
    expect(await stored()).toBe("kept");

    await page.goto(`${rig.demo.url}/auth/sign_in?switch&to=/auth/account`);
    await press(page, "Sign in as ada@example.org");
    await expectHeading(page, "Your account");
    expect(await stored()).toBeNull();
  });

  it("finishes the app's sign-in in each of two tabs", async () => {
    const [first, second] = [await open(), await newTab()];
    for (const tab of [first, second]) await follow(tab, "Sign in");
    await press(first, "Sign in as ada@example.org");
    await press(first, "Allow");
    await expectHeading(first, "Signed in as @ada");
    await press(second, "Sign in as ada@example.org");
    await press(second, "Allow");
    await expectHeading(second, "Signed in as @ada");
  });

  it("goes on after the back button, and a revisited callback offers a way forward", async () => {
    const page = await open({ secondProvider: true });
    await follow(page, "Sign in");
    await follow(page, "Continue with Second ID");
    await expectHeading(page, "Who are you?");
    await page.goBack();
    await follow(page, "Continue with Demo ID");
    const callback = page.waitForRequest(/\/auth\/callback/);
    await press(page, "Sign in as ada@example.org");
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @ada");

    await page.goto((await callback).url());
    await inspect(page, "This sign-in has expired", "error-expired");
    await follow(page, "Try again");
    await expectHeading(page, "Sign in");
  });

  it("leads on to the app after a cancel, and after a provider that takes nobody new", async () => {
    const page = await open({ secondProvider: true });
    await follow(page, "Sign in");
    await follow(page, "Continue with Second ID");
    await follow(page, "Cancel");
    await inspect(page, "Second ID did not sign you in", "error-refused");
    await follow(page, "Try another account");
    await follow(page, "Continue with Second ID");
    await press(page, "Sign in as marx@example.org");
    await inspect(page, "This account is not allowed here", "error-sign-up-closed");
    await inspect(await newTab("/auth"), "Sign in", "lapsed");
    await follow(page, "New here? Continue with Demo ID");
    await press(page, "Sign in as marx@example.org");
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @marx_is_great");
  });

  it("takes a password from the chooser, by keyboard alone", async () => {
    const page = await open({ secondProvider: true, settings: { PASSWORD_SIGN_IN: "true" } });
    await follow(page, "Sign in");
    await inspect(page, "Sign in", "chooser");
    // Past the link to the instance, and the two providers.
    for (let tabs = 0; tabs < 4; tabs++) await page.keyboard.press("Tab");
    await page.keyboard.type(EXISTING_USER.email);
    await page.keyboard.press("Tab");
    await page.keyboard.type(`${EXISTING_USER.password}\n`);
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @gordonbrownfan");
  });

  it("links an old account by its password", async () => {
    const page = await open({ settings: { OIDC_LINK_BY_PASSWORD: "true" } });
    await follow(page, "Sign in");
    await press(page, "Sign in as marx@example.org");
    await page.getByLabel("Email").fill(EXISTING_USER.email);
    await page.getByLabel("Password").fill("wrong");
    await press(page, "Link my account");
    await page.getByRole("alert").waitFor();
    await inspect(page, "Do you have an account here?", "existing");
    await page.getByLabel("Password").fill(EXISTING_USER.password);
    await press(page, "Link my account");
    await expectHeading(page, "Is @gordonbrownfan your own account?");
    await press(page, "Yes, link this account");
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @gordonbrownfan");
  });

  it("asks a new user for a name", async () => {
    const page = await open({ settings: { USERNAME_MODE: "ask" } });
    await follow(page, "Sign in");
    await press(page, "Sign in as marx@example.org");
    await inspect(page, "Choose your username", "username");
    await page.getByLabel("Username").fill("gordonbrownfan");
    await press(page, "Continue");
    await page.getByRole("alert").waitFor();
    await inspect(page, "Choose your username", "username-taken");
    await press(page, "Continue");
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @gordonbrownfan1");
  });

  it("links, unlinks and signs out from the account page, past form-action", async () => {
    const page = await open({ secondProvider: true });
    await follow(page, "Account page");
    await inspect(page, "Sign in", "invitation");
    await follow(page, "Sign in");
    await follow(page, "Continue with Demo ID");
    await press(page, "Sign in as ada@example.org");
    await inspect(page, "Your account", "account-one-provider");

    await press(page, "Link Second ID");
    await press(page, "Sign in as marx@example.org");
    await inspect(page, "Your account", "account");
    await press(page, "Unlink Second ID");
    await inspect(page, "Unlink Second ID?", "unlink");
    await press(page, "Unlink");
    await page.getByText("Not linked").waitFor();
    await press(page, "Sign out");
    await inspect(page, "You are signed out", "signed-out-still-open");
    await follow(page, "Sign out at Demo ID too");
    await press(page, "Yes, sign out");
    await expectHeading(page, "You are signed out");
    expect((await mainText(page)).match(/\w+ ID(?= may still)/g)).toEqual(["Second ID"]);
  });

  it("lets an admin find, block and unblock a user, and see why she was refused", async () => {
    const page = await open();
    for (const email of ["marx@example.org", "gordon_is_best@example.org", "ada@example.org"])
      await signIn(page, email);
    await follow(page, "Admin pages");
    await page.getByLabel("Username or email address").fill("marx");
    await press(page, "Search");
    await follow(page, "@marx_is_great");
    await press(page, "Block");
    await page.getByRole("button", { name: "Unblock" }).waitFor();
    await inspect(page, "@marx_is_great", "admin-user");
    await follow(page, "Users");
    await inspect(page, "Users", "admin-users");

    const other = await rig.browser.newPage();
    await other.goto(`${rig.demo.url}/demo/sign-in`);
    await press(other, "Sign in as marx@example.org");
    await inspect(other, "This account is not allowed here", "error-blocked");
    await other.close();
    await follow(page, "Events");
    await inspect(page, "Events", "admin-events");
    expect(await mainText(page)).toContain("An admin has blocked this user.");
    await follow(page, "@marx_is_great");
    await press(page, "Unblock");
    await inspect(page, "Unblock this user?", "admin-confirm");
    await press(page, "Unblock");
    await page.getByRole("button", { name: "Block", exact: true }).waitFor();

    await rig.demo.worker.sql("update identities set role = 'admin' where subject = 'gordon'");
    await follow(page, "Roles");
    await inspect(page, "Roles", "admin-roles");
    expect(await mainText(page)).toContain("@gordonbrownfan");
  });
});
