import { join } from "node:path";
import axe from "axe-core";
import { beforeAll, describe, expect, it } from "vitest";
import { LANGUAGES } from "../../src/pages/languages/index.ts";
import { toHtml } from "../../src/pages/layout.tsx";
import { PAGES, SITE, VARIANTS } from "../pages/gallery.ts";
import { chromiumPath } from "./chromium.ts";
import { useChromium } from "./use-chromium.ts";

const PHONE = { width: 340, height: 600 };

/** The gallery's names and numbers, which no language changes. */
const NAMES = /Kiwi Klubo|\w+ ID|\S*example\.org|zoe\S*|UTC|[\d\p{P}]/gu;

/** Common in English, and not words of German or French. */
const ENGLISH = /(?<!\p{L})(the|and|you|your|this|that|with|from|for|not|is|sign|account|password)(?!\p{L})/iu;

describe.skipIf(!chromiumPath)("every page for members, on a phone", () => {
  const rig = useChromium();
  let page;

  beforeAll(async () => {
    page = await rig.browser.newPage({ viewport: PHONE });
    // It outlasts setContent, which keeps the window.
    await page.evaluate(axe.source);
  });

  /** Gives each piece of text that the page offers in its own language, with labels for screen readers. */
  async function show(view, language) {
    await page.setContent(await toHtml(view, language, SITE));
    const { lang, width, texts } = await page.evaluate(() => {
      const own = [...document.querySelectorAll("title, body *")].filter((each) => !each.closest("body [lang]"));
      const textsOf = (element) => [...element.childNodes].map((node) => node.data).concat(element.ariaLabel);
      const { lang, scrollWidth } = document.documentElement;
      return { lang, width: scrollWidth, texts: own.flatMap(textsOf).filter(Boolean) };
    });
    const words = texts.map((text) => text.replace(NAMES, "").trim()).filter(Boolean);
    return { lang, width, words };
  }

  it("fits the screen in each language, with no English left in the others", async () => {
    for (const [name, view] of Object.entries({ ...PAGES, ...VARIANTS })) {
      const shown = {};
      for (const language of LANGUAGES) {
        const { lang, width, words } = await show(view, language);
        expect([lang, width, words.length > 3], name).toEqual([language.tag, PHONE.width, true]);
        shown[lang] = words;
      }
      const { en, ...others } = shown;
      const left = Object.values(others)
        .flat()
        .filter((text) => en.includes(text) || ENGLISH.test(text));
      expect(left, name).toEqual([]);
    }
  });

  /** With SCREENSHOTS set to a directory, it saves each page there. */
  it.each(LANGUAGES)("has no accessibility error in $tag", async (language) => {
    for (const [name, view] of Object.entries(PAGES)) {
      await show(view, language);
      const directory = process.env.SCREENSHOTS;
      if (directory) await page.screenshot({ path: join(directory, `${name}-${language.tag}.png`), fullPage: true });
      const { violations, checked } = await page.evaluate(async () => {
        for (const details of document.querySelectorAll("details")) details.open = true;
        const { violations, passes } = await window.axe.run({ resultTypes: ["violations"] });
        return {
          violations: violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
          checked: passes.map(({ id }) => id),
        };
      });
      expect([violations, checked], name).toEqual([[], expect.arrayContaining(["color-contrast", "html-lang-valid"])]);
    }
  });

  it.each(LANGUAGES)("has Sign out, and both answers to a question, on the first screen in $tag", async (language) => {
    const { common, existing } = language;
    for (const [view, labels] of [
      [PAGES["account-new"], [common.signOut]],
      [PAGES.existing, [existing.yes, existing.no]],
    ]) {
      await show(view, language);
      for (const label of labels) {
        const { y, height } = await page.getByText(label, { exact: true }).boundingBox();
        expect(y + height, label).toBeLessThan(PHONE.height);
      }
    }
  });
});
