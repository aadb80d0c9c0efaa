import { publicUrlOf } from "../config/settings.ts";
import { findWaitingApp, type GoToSocialSession, type WaitingApp } from "../gotosocial/session.ts";
import { HOUR } from "../lib/time.ts";
import type { Context } from "./context.ts";
import { clearCookie, readCookie, writeCookie } from "./cookies.ts";
import { goToSocialOf } from "./pass-through.ts";

// The browser drops GoToSocial's cookie after two minutes, though the server still honours it. A copy is parked in a
// cookie of our own, so that time spent on the chooser, an error page or a form does not lose the app's request.

const PARKED = "origin";
const SESSION_COOKIE = /^gotosocial-[\w.-]+=[\w=.%|+/-]{1,512}$/;

/** GoToSocial's session cookie, as `name=value`. */
export function goToSocialCookie(c: Context): string | undefined {
  const sent = c.req.header("Cookie")?.split(/;\s*/) ?? [];
  // Another instance on a parent domain has its cookie sent here too, so all are kept, and GoToSocial picks its own.
  const own = (pairs: string[]): string =>
    pairs
      .filter((pair) => SESSION_COOKIE.test(pair))
      .slice(0, 3)
      .join("; ");
  return own(sent) || own(readCookie(c, PARKED)?.split("; ") ?? []) || undefined;
}

export function parkGoToSocialCookie(c: Context): void {
  const cookie = goToSocialCookie(c);
  if (cookie) writeCookie(c, PARKED, cookie, HOUR);
}

export function unparkGoToSocialCookie(c: Context): void {
  clearCookie(c, PARKED);
}

/** Takes GoToSocial's own cookie from the browser, so that the next app's request opens a session of its own. */
export function dropGoToSocialCookie(c: Context): void {
  const { hostname } = new URL(publicUrlOf(c.env));
  const name = `gotosocial-${hostname}`;
  if (!c.req.header("Cookie")?.includes(`${name}=`)) return;
  // It names its host as the domain, unless that has a port.
  for (const domain of ["", `; Domain=${hostname}`]) {
    c.header("Set-Cookie", `${name}=; Max-Age=0; Path=/${domain}`, { append: true });
  }
}

export function goToSocialSession(c: Context, cookie: string): GoToSocialSession {
  return { ...goToSocialOf(c), cookie };
}

/** The cookie of the moment comes first: it names the newest request. A sign-in with `returnTo` is for no app. */
export async function waitingApp(c: Context, storedCookie?: string): Promise<WaitingApp | undefined> {
  if (c.var.returnTo) return undefined;
  for (const cookie of new Set([goToSocialCookie(c), storedCookie])) {
    const app = cookie && (await findWaitingApp(goToSocialSession(c, cookie)));
    if (app) return app;
  }
  return undefined;
}
