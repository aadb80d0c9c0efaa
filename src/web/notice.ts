import * as v from "valibot";
import { MINUTE } from "../lib/time.ts";
import type { Context } from "./context.ts";
import { clearCookie, readSealed, writeSealed } from "./cookies.ts";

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
