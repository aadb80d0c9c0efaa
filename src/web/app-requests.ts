import * as v from "valibot";
import { randomToken } from "../lib/crypto.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import type { Context } from "./context.ts";
import { clearCookie, cookieNames, readCookie, readSealed, writeCookie, writeSealed } from "./cookies.ts";

// GoToSocial keeps one app request and one user for each session, and a browser has only one cookie for it. So the
// Worker takes that cookie, and seals it in a cookie of its own for each app request. Links, forms and `state` carry
// the request's id, which is of no use in any other browser.

const PREFIX = "app-";
const ID_LENGTH = 12;
const ID = /^[\w-]{12}$/;
const LIFETIME = HOUR;

/** Each adds about 450 bytes to every request, and proxies limit a header to 8 KB. */
const MOST_HELD = 4;

/** Names the browser's app request, if it has made just one in the time for which it stores GoToSocial's replies. */
const RECENT = "recent-app";
const REPLIES_STORED_FOR = 2 * MINUTE;

const Held = v.object({ cookie: v.string(), expiresAt: v.number() });

/** Scripts post to GoToSocial's consent form themselves, and so need its cookie. */
export function isBrowser(c: Context): boolean {
  return c.req.header("Sec-Fetch-Dest") === "document";
}

/** The id of the app request that this page is for. A script's requests have none. */
export function appRequestOf(c: Context): string | undefined {
  return asId(c.var.appRequest ?? c.req.query("app"));
}

/** Gives the new request's id. */
export async function addAppRequest(c: Context, cookie: string): Promise<string> {
  const id = randomToken().slice(0, ID_LENGTH);
  for (const oldest of heldIds(c).slice(0, 1 - MOST_HELD)) forgetAppRequest(c, oldest);
  await holdSession(c, id, cookie);
  writeCookie(c, RECENT, readCookie(c, RECENT) ? "several" : id, REPLIES_STORED_FOR);
  return id;
}

/** A browser that repeats an app's request replays the stored redirect, and so arrives with no new session. */
export function repeatedAppRequest(c: Context): string | undefined {
  const id = asId(readCookie(c, RECENT));
  return id && heldIds(c).includes(id) ? id : undefined;
}

export function holdSession(c: Context, id: string, cookie: string): Promise<void> {
  const held = { cookie, expiresAt: Date.now() + LIFETIME };
  return writeSealed(c, PREFIX + id, held);
}

/** GoToSocial's cookie for that request, as `name=value`. */
export async function heldSession(c: Context, id: string): Promise<string | undefined> {
  return (await readSealed(c, PREFIX + id, Held))?.cookie;
}

export function forgetAppRequest(c: Context, id: string): void {
  clearCookie(c, PREFIX + id);
}

/** Cancels every consent page that is open in this browser. Gives their sessions, which GoToSocial still honours. */
export async function forgetAppRequests(c: Context): Promise<string[]> {
  const ids = heldIds(c);
  for (const id of ids) forgetAppRequest(c, id);
  clearCookie(c, RECENT);
  const cookies = await Promise.all(ids.slice(-MOST_HELD).map((id) => heldSession(c, id)));
  return cookies.filter((cookie) => cookie !== undefined);
}

function heldIds(c: Context): string[] {
  return cookieNames(c).flatMap((name) => (name.startsWith(PREFIX) && asId(name.slice(PREFIX.length))) || []);
}

function asId(text = ""): string | undefined {
  return ID.test(text) ? text : undefined;
}
