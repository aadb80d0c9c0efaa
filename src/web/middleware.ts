import type { MiddlewareHandler } from "hono";
import { publicUrlOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { readForm } from "../lib/http.ts";
import type { App, Context } from "./context.ts";

/** Ties an error page to its log line and its event. Never taken from a header: turns are held by it. */
export const nameRequest: MiddlewareHandler<App> = (c, next) => {
  c.set("requestId", crypto.randomUUID());
  return next();
};

/** For replies that are good once, or for one person. */
export const noStore: MiddlewareHandler = (c, next) => {
  c.header("Cache-Control", "no-store");
  return next();
};

/**
 * The path that routes and guards see. GoToSocial decodes `/auth%2Fsign_in`, and a proxy on the way may decode once
 * more or merge slashes, so every spelling that could arrive as a route is read as that route.
 */
export function canonicalPath(request: Request): string {
  let path = new URL(request.url).pathname;
  for (let round = 0; round < 8 && path.includes("%"); round++) {
    path = path.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  }
  const segments: string[] = [];
  for (const segment of path.toLowerCase().split(/[/\\]/)) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}

/** A form posted from one of the instance's own pages. `SameSite` alone would let a sibling subdomain post. */
export function readOwnForm(c: Context): Promise<URLSearchParams> {
  // `wrangler dev` rewrites both the address and Origin to the route's host.
  const own = [publicUrlOf(c.env), new URL(c.req.url).origin];
  if (!own.includes(c.req.header("Origin") ?? "")) {
    throw new Failure("cross_site_request", "The form's Origin header is not PUBLIC_URL.");
  }
  return readForm(c.req.raw);
}
