import type { ContentfulStatusCode } from "hono/utils/http-status";
import { read } from "../config/read.ts";
import { Address } from "../config/settings.ts";
import { sha256 } from "../lib/crypto.ts";
import { common } from "../pages/languages/en.ts";
import { toHtml, type View } from "../pages/layout.tsx";
import { STYLE } from "../pages/style.ts";
import type { Context } from "./context.ts";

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
  return c.html(await toHtml(view, hostOf(c)), status, {
    "Content-Security-Policy": await policy(formsLeadTo),
    "Cache-Control": "no-store",
    // Stricter policies blank the Origin header, which forms are checked by.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
  });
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
