import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { consentPage } from "./pages.ts";
import { fail } from "./sessions.ts";
import type { StandInEnv } from "./state.ts";

/** What an app sees: registration, consent, tokens, and who it is signed in as. */
export const appRoutes = new Hono<StandInEnv>()
  .post("/api/v1/apps", async (c) => {
    const [client_id, client_secret] = [randomUUID(), randomUUID()];
    c.var.instance.apps.set(client_id, { name: String((await c.req.parseBody()).client_name), secret: client_secret });
    return c.json({ client_id, client_secret });
  })
  .get("/oauth/authorize", (c) => {
    const { instance, session } = c.var;
    if (session.user?.disabled) return c.redirect("/auth/account_disabled", 303);
    if (session.user) {
      const app = instance.apps.get(session.request?.clientId ?? "");
      return app ? c.html(consentPage(session.user.username, app.name)) : fail(c, 500);
    }
    const { client_id: clientId, redirect_uri: redirectUri, response_type, state: clientState } = c.req.query();
    if (!clientId || !redirectUri || !response_type) return fail(c, 400);
    // One request per browser: a second replaces the first.
    session.request = { clientId, redirectUri, clientState, state: randomUUID() };
    c.var.saveSession();
    return c.redirect("/auth/sign_in", 303);
  })
  .post("/oauth/authorize", (c) => {
    const { user, request } = c.var.session;
    if (!user || !request) return fail(c, 500);
    if (user.disabled) return c.redirect("/auth/account_disabled", 303);
    const code = randomUUID();
    c.var.instance.grants.set(code, user);
    c.var.clearSession();
    return c.redirect(`${request.redirectUri}?${new URLSearchParams({ code, state: request.clientState ?? "" })}`);
  })
  .post("/oauth/token", async (c) => {
    const { apps, grants } = c.var.instance;
    const { client_id, client_secret, code } = await c.req.parseBody();
    const user = grants.get(String(code));
    if (!user || apps.get(String(client_id))?.secret !== client_secret) return c.json({ error: "invalid_grant" }, 400);
    const access_token = randomUUID();
    grants.delete(String(code));
    grants.set(access_token, user);
    return c.json({ access_token, token_type: "Bearer" });
  })
  .get("/api/v1/accounts/verify_credentials", (c) => {
    const user = c.var.instance.grants.get(c.req.header("Authorization")?.replace("Bearer ", "") ?? "");
    if (!user) return c.json({ error: "Unauthorized" }, 401);
    return c.json({ username: user.username, role: { name: user.admin ? "admin" : "user" } });
  })
  .get("/api/v1/instance", (c) =>
    c.json({ title: "A stand-in for GoToSocial", stats: { user_count: c.var.instance.users.length } }),
  );
