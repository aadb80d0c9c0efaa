import { parseAccept } from "hono/utils/accept";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { read } from "../config/read.ts";
import { Address, Site } from "../config/settings.ts";
import type { Site as SiteIdentity } from "../contract/site.ts";
import { describeSite, type Renewal, siteFrom } from "../gotosocial/instance.ts";
import { sha256 } from "../lib/crypto.ts";
import type { Language } from "../pages/languages/en.ts";
import { chooseLanguage } from "../pages/languages/index.ts";
import { toHtml, type View } from "../pages/layout.tsx";
import { STYLE } from "../pages/style.ts";
import type { Context } from "./context.ts";
import { goToSocialOf } from "./pass-through.ts";

interface RenderOptions {
  status?: ContentfulStatusCode;
  /** Addresses outside the instance that the page's forms redirect to. */
  formsLeadTo?: string[];
  /** For the site's title and contact address. By default, a page with no recent copy waits a moment for one. */
  renewal?: Renewal;
}

export async function render(
  c: Context,
  view: View,
  { status = 200, formsLeadTo = [], renewal = "wait" }: RenderOptions = {},
): Promise<Response> {
  return c.html(await toHtml(view, languageOf(c), await siteIdentityOf(c, renewal)), status, {
    "Content-Security-Policy": await policy(formsLeadTo),
    "Cache-Control": "no-store",
    Vary: "Accept-Language",
    // Stricter policies blank the Origin header, which forms are checked by.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
  });
}

export function languageOf(c: Context): Language {
  const accepted = parseAccept(c.req.header("Accept-Language") ?? "").filter(({ q }) => q > 0);
  return chooseLanguage(accepted.map(({ type }) => type));
}

/** A page that explains a fault in the settings cannot rely on them. */
async function siteIdentityOf(c: Context, renewal: Renewal): Promise<SiteIdentity> {
  return read(Site, c.env).settings ? describeSite(goToSocialOf(c), renewal) : siteFrom(hostOf(c));
}

/** Has an answer even when PUBLIC_URL is the very thing that is wrong. */
export function hostOf(c: Context): string {
  const publicUrl = read(Address, c.env).settings?.publicUrl;
  return publicUrl ? new URL(publicUrl).host : "GoToSocial";
}

async function policy(formsLeadTo: string[]): Promise<string> {
  const styleHash = btoa(String.fromCharCode(...new Uint8Array(await sha256(STYLE))));
  // Chromium applies form-action to every redirect after a form, and a provider may send people on to any other.
  const elsewhere = new Set(formsLeadTo.map((url) => (url.startsWith("https:") ? "https:" : new URL(url).origin)));
  const formAction = ["'self'", ...elsewhere].join(" ");
  return `default-src 'none'; style-src 'sha256-${styleHash}'; form-action ${formAction}; base-uri 'none'; frame-ancestors 'none'`;
}
