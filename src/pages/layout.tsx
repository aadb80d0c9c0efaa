import { raw } from "hono/html";
// Types alone: any value from "hono/jsx" brings its browser renderer into the bundle.
import type { Child, FC } from "hono/jsx";
import { printable } from "../lib/text.ts";
import { STYLE } from "./style.ts";

/** What a page puts into the one layout. A page with navigation is a wide one. */
export interface View {
  title: string;
  body: Child;
  nav?: Child;
}

export async function toHtml(view: View, host: string): Promise<string> {
  return `<!doctype html>${visible(await (<Layout {...view} host={host} />).toString())}`;
}

/** Spells out control and bidirectional characters, wherever a page has put them. Only these two elements have lines. */
function visible(html: string): string {
  const parts = html.split(/(<style>.*?<\/style>|<pre\b.*?<\/pre>)/s);
  return parts.map((part, index) => (index % 2 ? part.replace(/[^\n]+/g, printable) : printable(part))).join("");
}

const Layout: FC<View & { host: string }> = ({ title, body, nav, host }) => (
  <html lang="en">
    <head>
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <meta name="robots" content="noindex" />
      <title>{`${title} · ${host}`}</title>
      <style>{raw(STYLE)}</style>
    </head>
    <body class={nav ? "wide" : undefined}>
      <header>
        <a href="/">{host}</a>
        {nav}
      </header>
      <main>
        <h1>{title}</h1>
        {body}
      </main>
    </body>
  </html>
);
