import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { consentPage, outOfBandPage } from "./pages.ts";
import { fail } from "./sessions.ts";
import { newId, permits, type StandInEnv } from "./state.ts";

const OUT_OF_BAND = "urn:ietf:wg:oauth:2.0:oob";

/** How an app gets a token: registration, consent and the code. */
export const appRoutes = new Hono<StandInEnv>()
  .post("/api/v1/apps", async (c) => {
    const [client_id, client_secret] = [randomUUID(), randomUUID()];
    const { client_name, scopes = "read" } = await c.req.parseBody();
    c.var.instance.apps.set(client_id, { name: String(client_name), secret: client_secret, scope: String(scopes) });
    return c.json({ client_id, client_secret });
  })
  .get("/oauth/authorize", (c) => {
    const { instance, session } = c.var;
    if (session.user?.disabled) return c.redirect("/auth/account_disabled", 303);
    if (session.user) {
      const app = instance.apps.get(session.request?.clientId ?? "");
      return app ? c.html(consentPage(session.user.username, app.name)) : fail(c, 500);
    }
    const { client_id: clientId, redirect_uri: redirectUri, response_type, scope, state } = c.req.query();
    if (!clientId || !redirectUri || !response_type) return fail(c, 400);
    // One request per browser: a second replaces the first.
    session.request = { clientId, redirectUri, scope: scope || "read", clientState: state, state: randomUUID() };
    c.var.saveSession();
    return c.redirect("/auth/sign_in", 303);
  })
  .post("/oauth/authorize", (c) => {
    const { instance, session } = c.var;
    const { request, user = instance.variant.isBefore0222 ? session.awaitingSecondFactor : undefined } = session;
    if (!user || !request) return fail(c, 500);
    if (user.disabled) return c.redirect("/auth/account_disabled", 303);
    const isOutOfBand = request.redirectUri === OUT_OF_BAND;
    if (!isOutOfBand) c.var.clearSession();
    const { clientId, scope, clientState } = request;
    const allowed = c.var.instance.apps.get(clientId)?.scope ?? "";
    if (!scope.split(" ").every((each) => permits(allowed, each))) {
      return c.redirect(`${request.redirectUri}?error=invalid_scope`);
    }
    const code = randomUUID();
    c.var.instance.codes.set(code, { user, clientId, scope });
    const query = new URLSearchParams({ code, ...(clientState && { state: clientState }) });
    return c.redirect(`${isOutOfBand ? "/oauth/oob" : request.redirectUri}?${query}`);
  })
  .get("/oauth/oob", (c) => {
    const [{ user }, code] = [c.var.session, c.req.query("code")];
    if (!code || !user) return fail(c, code ? 500 : 400);
    c.var.clearSession();
    return c.html(outOfBandPage(user.username, code));
  })
  .post("/oauth/token", async (c) => {
    const { apps, codes, tokens } = c.var.instance;
    const { client_id, client_secret, code } = await c.req.parseBody();
    const grant = codes.get(String(code));
    if (grant?.clientId !== client_id || !grant || apps.get(grant.clientId)?.secret !== client_secret) {
      return c.json({ error: "invalid_grant" }, 400);
    }
    const access_token = randomUUID();
    codes.delete(String(code));
    tokens.set(access_token, { ...grant, id: newId(), createdAt: new Date() });
    return c.json({ access_token, token_type: "Bearer", scope: grant.scope });
  })
  .post("/oauth/revoke", async (c) => {
    const { apps, tokens } = c.var.instance;
    const { client_id, client_secret, token } = await c.req.parseBody();
    const owner = tokens.get(String(token))?.clientId;
    if (owner && (owner !== client_id || apps.get(owner)?.secret !== client_secret)) {
      return c.json({ error: "unauthorized_client" }, 403);
    }
    tokens.delete(String(token));
    return c.json({});
  });
