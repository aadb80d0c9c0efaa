import { raw } from "hono/html";
// Types alone: any value from "hono/jsx" brings its browser renderer into the bundle.
import type { Child } from "hono/jsx";
import type { Site } from "../contract/site.ts";
import { printable } from "../lib/text.ts";
import type { Language } from "./languages/en.ts";
import { STYLE } from "./style.ts";

/** What a page puts into the one layout. A page with navigation is a wide one. */
export interface Content {
  title: string;
  body: Child;
  nav?: Child;
  /** For a page that has one language, whoever reads it. */
  language?: Language;
}

/** A page, given the text of its reader's language and the site that it speaks for. */
export type View = (t: Language, site: Site) => Content;

export async function toHtml(view: View, readersLanguage: Language, site: Site): Promise<string> {
  const { title, body, nav, language = readersLanguage } = view(readersLanguage, site);
  const page = (
    <html lang={language.tag}>
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>{`${title} · ${site.title}`}</title>
        <style>{raw(STYLE)}</style>
      </head>
      <body class={nav ? "wide" : undefined}>
        <header>
          <a href="/">
            {site.title} {site.host !== site.title && <small>{site.host}</small>}
          </a>
          {nav}
        </header>
        <main>
          <h1>{title}</h1>
          {body}
        </main>
        <footer>
          <a href="/about">{language.common.about(site.title)}</a>
        </footer>
      </body>
    </html>
  );
  return `<!doctype html>${visible(await page.toString())}`;
}

/** Spells out control and bidirectional characters, wherever a page has put them. Only these two elements have lines. */
function visible(html: string): string {
  const parts = html.split(/(<style>.*?<\/style>|<pre\b.*?<\/pre>)/s);
  return parts.map((part, index) => (index % 2 ? part.replace(/[^\n]+/g, printable) : printable(part))).join("");
}
