import { randomUUID } from "node:crypto";
import type { MiddlewareHandler } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { errorPage } from "./pages.ts";
import type { Session, StandInContext, StandInEnv } from "./state.ts";

/** Sessions live in memory. The cookie lasts two minutes, but the server honours it for ever. */
export function sessions(publicUrl: string): MiddlewareHandler<StandInEnv> {
  const name = `gotosocial-${new URL(publicUrl).hostname}`;
  const stored = new Map<string, Session>();
  return async (c, next) => {
    if (!/text\/html|\*\/\*/.test(c.req.header("Accept") ?? "*/*")) return c.text("Not acceptable", 406);
    const id = getCookie(c, name) ?? randomUUID();
    const session = { ...stored.get(id) };
    const save = (value: Session): void => {
      stored.set(id, value);
      setCookie(c, name, id, { maxAge: 120, httpOnly: true, sameSite: "Lax" });
    };
    c.set("session", session);
    c.set("saveSession", () => save(session));
    c.set("clearSession", () => save({}));
    c.header("Cache-Control", "private, max-age=120");
    c.header("Content-Security-Policy", "object-src 'none'");
    await next();
    const { template } = c.var.instance.variant;
    if (template) c.res = new Response(template(await c.res.text()), c.res);
    return undefined;
  };
}

/** Most errors take the session with them. */
export function fail(c: StandInContext, status: 400 | 401 | 409 | 500): Response | Promise<Response> {
  c.var.clearSession();
  return c.html(errorPage(status), status);
}
