import type { MiddlewareHandler } from "hono";
import { siteOf } from "../config/settings.ts";
import { noteOidcOff } from "../flows/reconcile.ts";
import {
  describeForPass,
  forwardingHeaders,
  GOTOSOCIAL,
  type GoToSocial,
  loopFailure,
  PASS,
  VIA,
} from "../gotosocial/client.ts";
import { reach } from "../lib/http.ts";
import { unseal } from "../lib/keys.ts";
import type { App, Context } from "./context.ts";

/** GoToSocial, as called on behalf of whoever sent this request. */
export function goToSocialOf(c: Context): GoToSocial {
  return { site: siteOf(c.env), clientIp: c.req.header("CF-Connecting-IP") };
}

/** Sends a request on to GoToSocial, and its reply back, as they are. */
export async function passThrough(c: Context, request: Request = c.req.raw): Promise<Response> {
  const { pathname, search } = new URL(request.url);
  // Joined as text: resolved as a reference, a path that starts with two slashes would name another host.
  const onward = new Request(siteOf(c.env).originUrl + pathname + search, request);
  for (const [name, value] of Object.entries(forwardingHeaders(goToSocialOf(c)))) onward.headers.set(name, value);
  const response = await reach(GOTOSOCIAL, (signal) =>
    fetch(onward, { redirect: "manual", cache: "no-store", signal }),
  );
  return new Response(response.body, response);
}

/** Of the Worker's own calls that come back to it, only the scheduled job's signed ones go on to GoToSocial. */
export const refuseLoops: MiddlewareHandler<App> = async (c, next) => {
  if (!c.req.header("Via")?.includes(VIA)) return next();
  if (!(await hasValidPass(c))) throw loopFailure();
  // Without its pass, a request that comes round a second time is refused as the loop that it is.
  const onward = new Request(c.req.raw);
  onward.headers.delete(PASS.header);
  return passThrough(c, onward);
};

async function hasValidPass(c: Context): Promise<boolean> {
  const { pathname, search } = new URL(c.req.url);
  const pass = c.req.header(PASS.header);
  if (!pass || c.req.method !== "GET" || !PASS.paths.includes(pathname)) return false;
  const expiresAt = await unseal(c.env, describeForPass(pathname + search, c.req.header("Cookie")), pass);
  return Number(expiresAt) > Date.now();
}

/** With OIDC off, GoToSocial lets in people who are blocked. The scheduled job may not run before OIDC is back on. */
export const noteSignInWhileOff: MiddlewareHandler<App> = (c, next) => {
  if (!siteOf(c.env).oidcEnabled && c.env.DB) c.executionCtx.waitUntil(noteOidcOff(c.env));
  return next();
};

/** With OIDC off, the routes after this one do not exist. */
export const passThroughWhileOff: MiddlewareHandler<App> = (c, next) =>
  siteOf(c.env).oidcEnabled ? next() : passThrough(c);
