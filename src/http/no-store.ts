import type { MiddlewareHandler } from "hono";

/** For replies that are good once, or for one person. */
export const noStore: MiddlewareHandler = (c, next) => {
  c.header("Cache-Control", "no-store");
  return next();
};
