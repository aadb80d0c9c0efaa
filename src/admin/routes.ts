import { Hono } from "hono/tiny";
import { settingsOf } from "../config/settings.ts";
import type { App, Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { Failure } from "../failure.ts";
import { eventsPage } from "../pages/admin/events-page.tsx";
import { rolesPage } from "../pages/admin/roles-page.tsx";
import { userPage } from "../pages/admin/user-page.tsx";
import { usersPage } from "../pages/admin/users-page.tsx";
import { render } from "../pages/layout.tsx";
import type { Visitor } from "../session/session.ts";
import { type PageHandler, signedIn } from "../session/signed-in.ts";
import { setBlocked } from "../users/actions/blocks.ts";
import { unlinkIdentity } from "../users/actions/identities.ts";
import { findUsers, type User, userNamed } from "../users/directory.ts";
import { findEvents } from "../users/events.ts";
import { findDrift } from "../users/roles/drift.ts";

export const adminRoutes = new Hono<App>()
  .get("/", forAdmins(showUsers))
  .get("/roles", forAdmins(showRoles))
  .get("/events", forAdmins(showEvents))
  .get("/users/:user", forAdmins(showUser))
  .post(
    "/users/:user/block",
    forAdmins(changeUser((c, user, actor) => setBlocked(databaseOf(c.env), user.id, true, actor))),
  )
  .post(
    "/users/:user/unblock",
    forAdmins(changeUser((c, user, actor) => setBlocked(databaseOf(c.env), user.id, false, actor))),
  )
  .post("/users/:user/unlink", forAdmins(changeUser(unlink)));

function forAdmins(handler: PageHandler): (c: Context) => Promise<Response> {
  return signedIn((c, visitor, form) => {
    // An identity at a provider that was removed can never sign in again to lose its role.
    const issuers = settingsOf(c.env).providers.map(({ issuer }) => issuer);
    if (!visitor.user.identities.some(({ role, issuer }) => role === "admin" && issuers.includes(issuer))) {
      throw new Failure("not_allowed", "These pages are for members of OIDC_ADMIN_GROUPS.");
    }
    return handler(c, visitor, form);
  });
}

async function showUsers(c: Context, _admin: Visitor, query: URLSearchParams): Promise<Response> {
  const search = query.get("q") ?? "";
  const page = await findUsers(databaseOf(c.env), search, query.get("page") ?? undefined);
  return render(c, usersPage({ page, search, providers: settingsOf(c.env).providers }));
}

async function showRoles(c: Context): Promise<Response> {
  return render(c, rolesPage({ drift: await findDrift(databaseOf(c.env)) }));
}

async function showEvents(c: Context, _admin: Visitor, query: URLSearchParams): Promise<Response> {
  const search = query.get("q") ?? "";
  const page = await findEvents(databaseOf(c.env), { search, before: Number(query.get("page")) });
  return render(c, eventsPage({ page, search, providers: settingsOf(c.env).providers }));
}

async function showUser(c: Context, admin: Visitor): Promise<Response> {
  const user = await userInPath(c);
  const { items: events } = await findEvents(databaseOf(c.env), { userId: user.id });
  const { providers } = settingsOf(c.env);
  return render(c, userPage({ user, events, providers, isSelf: user.id === admin.user.id }));
}

function changeUser(
  change: (c: Context, user: User, actor: string, form: URLSearchParams) => Promise<unknown>,
): PageHandler {
  return async (c, { user: admin }, form) => {
    const user = await userInPath(c);
    if (user.id === admin.id) throw new Failure("invalid_request", "Admins cannot lock themselves out from here.");
    await change(c, user, `@${admin.username ?? admin.id}`, form);
    return c.redirect(`/auth/admin/users/${user.id}`, 303);
  };
}

function unlink(c: Context, user: User, actor: string, form: URLSearchParams): Promise<boolean> {
  const identity = { userId: user.id, issuer: form.get("issuer") ?? "", subject: form.get("subject") ?? "" };
  return unlinkIdentity(databaseOf(c.env), identity, { actor });
}

function userInPath(c: Context): Promise<User> {
  return userNamed(databaseOf(c.env), c.req.param("user") ?? "");
}
