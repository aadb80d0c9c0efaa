import * as v from "valibot";
import type { Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { clearCookie } from "../http/cookies.ts";
import { readSealed, writeSealed } from "../http/sealed-cookies.ts";
import { withBrake, withNotice } from "../pages/admin/parts.tsx";
import { render, type View } from "../pages/layout.tsx";
import { MINUTE } from "../time.ts";
import { findHeld } from "../users/leaving/brake.ts";

// A cookie and not a query: a link could be made to say anything, and a reload would repeat what is no longer true.
const COOKIE = "notice";

const Notice = v.object({ text: v.string(), path: v.string(), expiresAt: v.number() });

/** Ends an action: goes to `path`, which says once what was done. */
export async function tell(c: Context, text: string, path: string): Promise<Response> {
  const notice = { text, path, expiresAt: Date.now() + MINUTE };
  await writeSealed(c, COOKIE, notice);
  return c.redirect(path, 303);
}

/** Renders an admin page, with what the action that led there has to tell, and what the brake holds. */
export async function showAdmin(c: Context, page: View): Promise<Response> {
  const view = (await findHeld(databaseOf(c.env))).reduce(withBrake, page);
  const notice = await readSealed(c, COOKIE, Notice);
  if (notice?.path !== c.req.path) return render(c, view);
  clearCookie(c, COOKIE);
  return render(c, withNotice(view, notice.text));
}
