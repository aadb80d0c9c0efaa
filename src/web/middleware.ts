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

/** The routes that only read, and that monitors and other servers call. */
const READ_ONLY = /^\/auth\/(health|status|client-jwks|oidc\/(jwks|\.well-known\/.*))$/;

/** Chromium and Firefox send the first. Their older versions, and Safari, send one of the others. */
const PURPOSE_HEADERS = ["Sec-Purpose", "Purpose", "X-Purpose", "X-Moz"];

/** A GET here may use up a sign-in, or change cookies. Refused, a browser asks again when the person really goes there. */
export const refusePrefetches: MiddlewareHandler<App> = (c, next) => {
  const isPrefetch = PURPOSE_HEADERS.some((name) => /prefetch|prerender|preview/i.test(c.req.header(name) ?? ""));
  if ((isPrefetch || c.req.method === "HEAD") && /^\/auth(\/|$)/.test(c.req.path) && !READ_ONLY.test(c.req.path)) {
    throw new Failure("invalid_request", "This page does not answer a prefetch or a HEAD request.");
  }
  return next();
};
