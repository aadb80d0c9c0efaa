import { settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { Failure } from "../failure.ts";
import { ACCOUNT_PAGE, ownPage } from "../http/errand.ts";
import { readOwnForm } from "../http/same-origin.ts";
import { render } from "../pages/layout.tsx";
import { signedOutPage } from "../pages/signed-out-page.tsx";
import { leftOpen } from "./left-open.ts";
import { currentVisitor, type Visitor } from "./session.ts";
import { readTraces } from "./traces.ts";

export type PageHandler = (c: Context, visitor: Visitor, form: URLSearchParams) => Promise<Response>;

/** A route for people with a session. `form` is the query of a GET, or the body of a POST from our own pages. */
export function signedIn(handler: PageHandler): (c: Context) => Promise<Response> {
  return async (c) => {
    c.header("Cache-Control", "no-store");
    const page = ownPage(c.req.path) ?? ACCOUNT_PAGE;
    c.set("errand", page);
    const form = c.req.method === "POST" ? await readOwnForm(c) : new URL(c.req.url).searchParams;
    const visitor = await currentVisitor(c);
    // A page and not a redirect: the provider would sign someone who has just signed out straight back in.
    if (!visitor) return showSignedOut(c, page, form.has("here_only"));
    if (!isMeantFor(visitor.user.id, form)) {
      throw new Failure("invalid_request", "Someone else has signed in to this browser since that page was shown.");
    }
    return handler(c, visitor, form);
  };
}

/** A form that acts on the visitor names them, since another tab may have signed someone else in. */
export function isMeantFor(userId: string, form: URLSearchParams): boolean {
  return (form.get("visitor") ?? userId) === userId;
}

async function showSignedOut(c: Context, page: string, hereOnly: boolean): Promise<Response> {
  const { logins = [], distrusted = [] } = (await readTraces(c)) ?? {};
  const lapsed = logins.some(({ provider }) => !distrusted.includes(provider));
  const view = signedOutPage({ page, open: await leftOpen(c, logins), lapsed, hereOnly });
  return render(c, view, { status: 401, formsLeadTo: settingsOf(c.env).providers.map(({ issuer }) => issuer) });
}
