import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, inject } from "vitest";
import { startDemo } from "../../cli/demo/demo.ts";
import { freePort } from "../../cli/demo/serve.ts";
import { CHROMIUM_FLAGS, chromiumPath } from "./chromium.ts";

export const follow = (page, name) => page.getByRole("link", { name, exact: true }).first().click();
export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
export const expectHeading = (page, name) => page.getByRole("heading", { level: 1, name }).waitFor();
export const mainText = (page) => page.getByRole("main").innerText();

/**
 * Chromium in front of the demo. It intercepts no request, since the HTTP cache is off while anything does.
 * A test fails if a page breaks its own policy, or asks for anything but loopback.
 */
export function useChromium() {
  let complaints = [];
  const rig = {
    /** Starts a demo and a browser profile for this test, and gives the first tab. */
    async open(options = {}) {
      rig.demo = await startDemo({ port: await freePort(), bundle: inject("bundle"), ...options });
      rig.context = await rig.browser.newContext({ ignoreHTTPSErrors: true });
      rig.context.on("console", (line) => /Content Security Policy/.test(line.text()) && complaints.push(line.text()));
      rig.context.on("request", (sent) => new URL(sent.url()).hostname === "127.0.0.1" || complaints.push(sent.url()));
      return rig.newTab();
    },
    async newTab(path = "/demo") {
      const page = await rig.context.newPage();
      await page.goto(rig.demo.url + path);
      return page;
    },
  };

  beforeAll(async () => {
    rig.browser = await chromium.launch({ executablePath: chromiumPath, args: CHROMIUM_FLAGS });
  });
  afterAll(() => rig.browser?.close());
  afterEach(async () => {
    await Promise.all([rig.context?.close(), rig.demo?.stop()]);
    const seen = complaints;
    complaints = [];
    expect(seen).toEqual([]);
  });
  return rig;
}
