import { getCookie, setCookie } from "hono/cookie";
import * as v from "valibot";
import { publicUrlOf } from "../config/settings.ts";
import { parseJson } from "../lib/http.ts";
import { seal, unseal } from "../lib/keys.ts";
import { MINUTE, SECOND } from "../lib/time.ts";
import type { Context } from "./context.ts";

export const SESSION_COOKIE = "session";
export const PENDING_COOKIE = "username";

const isHttps = (c: Context): boolean => publicUrlOf(c.env).startsWith("https:");

/** `__Host-` keeps a neighbouring subdomain from planting a cookie. Browsers take it only over https. */
const prefix = (c: Context): string => (isHttps(c) ? "__Host-edge-auth-" : "edge-auth-");

export function readCookie(c: Context, name: string): string | undefined {
  return getCookie(c, prefix(c) + name) || undefined;
}

/** The names of the Worker's own cookies in this browser, oldest first. */
export function cookieNames(c: Context): string[] {
  const own = Object.keys(getCookie(c)).filter((name) => name.startsWith(prefix(c)));
  return own.map((name) => name.slice(prefix(c).length));
}

export function writeCookie(c: Context, name: string, value: string, lifetime: number): void {
  const maxAge = Math.ceil(lifetime / SECOND);
  setCookie(c, prefix(c) + name, value, { path: "/", httpOnly: true, secure: isHttps(c), sameSite: "Lax", maxAge });
}

export function clearCookie(c: Context, name: string): void {
  if (readCookie(c, name)) writeCookie(c, name, "", 0);
}

/** Drops the cookies that speak for a person. */
export function forgetPerson(c: Context): void {
  for (const name of [SESSION_COOKIE, PENDING_COOKIE]) clearCookie(c, name);
}

export async function writeSealed(c: Context, name: string, value: { expiresAt: number }): Promise<void> {
  writeCookie(c, name, await seal(c.env, name, JSON.stringify(value)), value.expiresAt - Date.now());
}

/** Nothing if the cookie is absent, forged or too old. */
export async function readSealed<Value extends { expiresAt: number }>(
  c: Context,
  name: string,
  schema: v.GenericSchema<unknown, Value>,
): Promise<Value | undefined> {
  const sealed = readCookie(c, name);
  const text = sealed && (await unseal(c.env, name, sealed));
  const value = text ? parseJson(schema, text) : undefined;
  return value && value.expiresAt > Date.now() ? value : undefined;
}

/**
 * Has the browser drop what GoToSocial left there. `cache`: its consent page and its redirects, kept for two minutes.
 * `storage`: the token of its settings panel. Chromium takes seconds over a full cache, so no plain sign-in does this.
 */
export function clearSiteData(c: Context, ...kinds: ("cache" | "storage")[]): void {
  c.header("Clear-Site-Data", kinds.map((kind) => `"${kind}"`).join(", "));
}

// A cookie and not a query: a link could be made to say anything, and a reload would repeat what is no longer true.
const COOKIE = "notice";

const Notice = v.object({ text: v.string(), path: v.string(), expiresAt: v.number() });

/** Ends an action: goes to `path`, which says once what was done. */
export async function tell(c: Context, text: string, path: string): Promise<Response> {
  const notice = { text, path, expiresAt: Date.now() + MINUTE };
  await writeSealed(c, COOKIE, notice);
  return c.redirect(path, 303);
}

/** What the action that led to this page has to tell. */
export async function takeNotice(c: Context): Promise<string | undefined> {
  const notice = await readSealed(c, COOKIE, Notice);
  if (notice?.path !== c.req.path) return undefined;
  clearCookie(c, COOKIE);
  return notice.text;
}
