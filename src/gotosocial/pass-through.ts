import type { MiddlewareHandler } from "hono";
import { siteOf } from "../config/settings.ts";
import type { App, Context } from "../context.ts";
import { reach } from "../http/call.ts";
import { accountRefusal, forwardingHeaders, GOTOSOCIAL, loopFailure, VIA } from "./peer.ts";

export function visitorOf(c: Context): string | undefined {
  return c.req.header("CF-Connecting-IP");
}

/** Sends a request on to GoToSocial, and its reply back, as they are. */
export async function passThrough(c: Context, request: Request = c.req.raw): Promise<Response> {
  const { pathname, search } = new URL(request.url);
  // Joined as text: resolved as a reference, a path that starts with two slashes would name another host.
  const onward = new Request(siteOf(c.env).originUrl + pathname + search, request);
  for (const [name, value] of Object.entries(forwardingHeaders(visitorOf(c)))) onward.headers.set(name, value);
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

/** Passes on what the Worker does not own, but explains the 404 that GoToSocial leaves a refused person on. */
export async function passTheRest(c: Context): Promise<Response> {
  const response = await passThrough(c);
  const refusal = response.status === 404 && accountRefusal(c.req.path);
  if (refusal) throw refusal;
  return response;
}
