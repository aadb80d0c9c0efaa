import type { MiddlewareHandler } from "hono";
import type { App } from "../context.ts";

/** Ties an error page to its log line and its event. Never taken from a header: turns are held by it. */
export const nameRequest: MiddlewareHandler<App> = (c, next) => {
  c.set("requestId", crypto.randomUUID());
  return next();
};
