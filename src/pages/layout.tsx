import { raw } from "hono/html";
import { type Child, createContext, type FC, useContext } from "hono/jsx";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { read } from "../config/read.ts";
import { Address } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { sha256 } from "../crypto.ts";
import { STYLE } from "./style.ts";
import { common } from "./wording/common.ts";

/** The instance's host. Empty when PUBLIC_URL is the very thing that is wrong. */
const Host = createContext("");

export const useHost = (): string => useContext(Host);

interface RenderOptions {
  status?: ContentfulStatusCode;
  /** Addresses outside the instance that the page's forms redirect to. */
  formsLeadTo?: string[];
}

export async function render(
  c: Context,
  page: Child,
  { status = 200, formsLeadTo = [] }: RenderOptions = {},
): Promise<Response> {
  const publicUrl = read(Address, c.env).settings?.publicUrl;
  const html = await (
    <Host.Provider value={publicUrl ? new URL(publicUrl).host : ""}>{page}</Host.Provider>
  ).toString();
  return c.html(`<!doctype html>${html}`, status, {
    "Content-Security-Policy": await policy(formsLeadTo),
    "Cache-Control": "no-store",
    // Stricter policies blank the Origin header, which forms are checked by.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
  });
}

async function policy(formsLeadTo: string[]): Promise<string> {
  const styleHash = btoa(String.fromCharCode(...new Uint8Array(await sha256(STYLE))));
  // Chromium applies form-action to every redirect after a form, and a provider may send people on to any other.
  const elsewhere = new Set(formsLeadTo.map((url) => (url.startsWith("https:") ? "https:" : new URL(url).origin)));
  const formAction = ["'self'", ...elsewhere].join(" ");
  return `default-src 'none'; style-src 'sha256-${styleHash}'; form-action ${formAction}; base-uri 'none'; frame-ancestors 'none'`;
}

export const Layout: FC<{ title: string; nav?: Child; wide?: boolean; children?: Child }> = ({
  title,
  nav,
  wide,
  children,
}) => {
  const host = useHost() || common.unknownHost;
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>{`${title} · ${host}`}</title>
        <style>{raw(STYLE)}</style>
      </head>
      <body class={wide ? "wide" : undefined}>
        <header>
          <a href="/">{host}</a>
          {nav}
        </header>
        <main>
          <h1>{title}</h1>
          {children}
        </main>
      </body>
    </html>
  );
};
