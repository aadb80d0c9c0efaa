import { raw } from "hono/html";
// Types alone: any value from "hono/jsx" brings its browser renderer into the bundle.
import type { Child, FC } from "hono/jsx";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { read } from "../config/read.ts";
import { Address } from "../config/settings.ts";
import { sha256 } from "../lib/crypto.ts";
import { printable } from "../lib/text.ts";
import type { Context } from "../web/context.ts";
import { STYLE } from "./style.ts";
import { common } from "./wording/common.ts";

/** What a page puts into the one layout. A page with navigation is a wide one. */
export interface View {
  title: string;
  body: Child;
  nav?: Child;
}

interface RenderOptions {
  status?: ContentfulStatusCode;
  /** Addresses outside the instance that the page's forms redirect to. */
  formsLeadTo?: string[];
}

export async function render(
  c: Context,
  view: View,
  { status = 200, formsLeadTo = [] }: RenderOptions = {},
): Promise<Response> {
  const html = await (<Layout {...view} host={hostOf(c)} />).toString();
  return c.html(`<!doctype html>${visible(html)}`, status, {
    "Content-Security-Policy": await policy(formsLeadTo),
    "Cache-Control": "no-store",
    // Stricter policies blank the Origin header, which forms are checked by.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
  });
}

/** Spells out control and bidirectional characters, wherever a page has put them. Only these two elements have lines. */
function visible(html: string): string {
  const parts = html.split(/(<style>.*?<\/style>|<pre\b.*?<\/pre>)/s);
  return parts.map((part, index) => (index % 2 ? part.replace(/[^\n]+/g, printable) : printable(part))).join("");
}

/** Has an answer even when PUBLIC_URL is the very thing that is wrong. */
export function hostOf(c: Context): string {
  const publicUrl = read(Address, c.env).settings?.publicUrl;
  return publicUrl ? new URL(publicUrl).host : common.unknownHost;
}

async function policy(formsLeadTo: string[]): Promise<string> {
  const styleHash = btoa(String.fromCharCode(...new Uint8Array(await sha256(STYLE))));
  // Chromium applies form-action to every redirect after a form, and a provider may send people on to any other.
  const elsewhere = new Set(formsLeadTo.map((url) => (url.startsWith("https:") ? "https:" : new URL(url).origin)));
  const formAction = ["'self'", ...elsewhere].join(" ");
  return `default-src 'none'; style-src 'sha256-${styleHash}'; form-action ${formAction}; base-uri 'none'; frame-ancestors 'none'`;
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
