import type { Context } from "../context.ts";
import { readOwnForm } from "../http/same-origin.ts";
import { render } from "../pages/layout.tsx";
import { signedOutPage } from "../pages/signed-out-page.tsx";
import { currentVisitor, type Visitor } from "./session.ts";

export type PageHandler = (c: Context, visitor: Visitor, form: URLSearchParams) => Promise<Response>;

/** A route for people with a session. `form` is the query of a GET, or the body of a POST from our own pages. */
export function signedIn(handler: PageHandler): (c: Context) => Promise<Response> {
  return async (c) => {
    c.header("Cache-Control", "no-store");
    const form = c.req.method === "POST" ? await readOwnForm(c) : new URL(c.req.url).searchParams;
    const visitor = await currentVisitor(c);
    // A page and not a redirect: the provider would sign someone who has just signed out straight back in.
    return visitor ? handler(c, visitor, form) : render(c, signedOutPage(), { status: 401 });
  };
}
