import { publicUrlOf } from "../config/settings.ts";
import { findWaitingApp, type GoToSocialSession, type WaitingApp } from "../gotosocial/session.ts";
import { HOUR } from "../lib/time.ts";
import { addAppRequest, appRequestOf, heldSession, repeatedAppRequest } from "./app-requests.ts";
import type { Context } from "./context.ts";
import { clearCookie, readCookie, writeCookie } from "./cookies.ts";
import { goToSocialOf } from "./pass-through.ts";

// A script keeps GoToSocial's cookie, and so does a browser while OIDC is off. They drop it after two minutes, though
// the server still honours it. A copy is parked in a cookie of our own, so that time spent on the chooser, an error
// page or a form does not lose the app's request. Any other browser hands the cookie over: see `app-requests.ts`.

const PARKED = "origin";
const SESSION_COOKIE = /^gotosocial-[\w.-]+=[\w=.%|+/-]{1,512}$/;

/** GoToSocial's session cookie, as `name=value`. */
export function goToSocialCookie(c: Context): string | undefined {
  return sentCookie(c) ?? sessionCookiesIn(readCookie(c, PARKED));
}

function sentCookie(c: Context): string | undefined {
  return sessionCookiesIn(c.req.header("Cookie"));
}

/** Another instance on a parent domain has its cookie sent here too, so all are kept, and GoToSocial picks its own. */
function sessionCookiesIn(header = ""): string | undefined {
  const pairs = header.split(/;\s*/).filter((pair) => SESSION_COOKIE.test(pair));
  return pairs.slice(0, 3).join("; ") || undefined;
}

/** The session of the app that this page is for. */
export async function appCookie(c: Context): Promise<string | undefined> {
  const appRequest = appRequestOf(c);
  return appRequest ? heldSession(c, appRequest) : goToSocialCookie(c);
}

/** For a browser that GoToSocial has just sent here. Gives the id of its app request, if it has one. */
export async function takeGoToSocialCookie(c: Context): Promise<string | undefined> {
  const cookie = sentCookie(c);
  if (!cookie) return repeatedAppRequest(c);
  dropGoToSocialCookie(c);
  unparkGoToSocialCookie(c);
  return addAppRequest(c, cookie);
}

export function parkGoToSocialCookie(c: Context): void {
  const cookie = goToSocialCookie(c);
  if (cookie && !appRequestOf(c)) writeCookie(c, PARKED, cookie, HOUR);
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
  for (const cookie of new Set([await appCookie(c), storedCookie])) {
    const app = cookie && (await findWaitingApp(goToSocialSession(c, cookie)));
    if (app) return app;
  }
  return undefined;
}
