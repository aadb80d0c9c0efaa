import { publicUrlOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { Failure } from "../failure.ts";
import { readForm } from "./body.ts";

/** A form posted from one of the instance's own pages. `SameSite` alone would let a sibling subdomain post. */
export function readOwnForm(c: Context): Promise<URLSearchParams> {
  // `wrangler dev` rewrites both the address and Origin to the route's host.
  const own = [publicUrlOf(c.env), new URL(c.req.url).origin];
  if (!own.includes(c.req.header("Origin") ?? "")) {
    throw new Failure("cross_site_request", "The form's Origin header is not PUBLIC_URL.");
  }
  return readForm(c.req.raw);
}
