import type { MiddlewareHandler } from "hono";
import { siteOf } from "../config/settings.ts";
import { forwardingHeaders, GOTOSOCIAL, type GoToSocial, loopFailure, VIA } from "../gotosocial/client.ts";
import { reach } from "../lib/http.ts";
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

export const refuseLoops: MiddlewareHandler<App> = (c, next) => {
  if (c.req.header("Via")?.includes(VIA)) throw loopFailure();
  return next();
};

/** With OIDC off, the routes after this one do not exist. */
export const passThroughWhileOff: MiddlewareHandler<App> = (c, next) =>
  siteOf(c.env).oidcEnabled ? next() : passThrough(c);
