import { Hono } from "hono/tiny";
import { workOf } from "../acting/work.ts";
import { settingsOf } from "../config/settings.ts";
import type { App, Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { users } from "../db/schema.ts";
import { Failure } from "../failure.ts";
import { accessOf } from "../leaving/apps.ts";
import { eventsPage } from "../pages/admin/events-page.tsx";
import { userPath } from "../pages/admin/parts.tsx";
import { rolesPage } from "../pages/admin/roles-page.tsx";
import { confirmUserPage, userPage } from "../pages/admin/user-page.tsx";
import { usersPage } from "../pages/admin/users-page.tsx";
import { hostOf } from "../pages/layout.tsx";
import { questions } from "../pages/wording/admin.ts";
import { surveyRoles } from "../roles/survey.ts";
import type { Visitor } from "../session/session.ts";
import { type PageHandler, signedIn } from "../session/signed-in.ts";
import { unlinkedFrom } from "../users/actions/identities.ts";
import { type User, userNamed } from "../users/directory.ts";
import { withRole, withRoles } from "../users/roles/rule.ts";
import { findEvents, historyOf } from "../users/search/events.ts";
import { type Query, totalOf } from "../users/search/paging.ts";
import { findUsers } from "../users/search/users.ts";
import { requireAdmin } from "./gate.ts";
import { release, showLeaving } from "./leaving.ts";
import { showAdmin, tell } from "./notice.ts";
import { actorOf, USER_ACTIONS } from "./user-actions.ts";

export const adminRoutes = new Hono<App>()
  .get("/", forAdmins(showUsers))
  .get("/roles", forAdmins(showRoles))
  .get("/leaving", forAdmins(showLeaving))
  .post("/leaving/release", forAdmins(release))
  .get("/events", forAdmins(showEvents))
  .get("/users/:user", forAdmins(showUser))
  .get("/users/:user/:action", forAdmins(askFirst))
  .post("/users/:user/:action", forAdmins(changeUser));

function forAdmins(handler: PageHandler): (c: Context) => Promise<Response> {
  return signedIn(async (c, visitor, form) => {
    await requireAdmin(workOf(c), visitor);
    return handler(c, visitor, form);
  });
}

async function showUsers(c: Context, _admin: Visitor, query: URLSearchParams): Promise<Response> {
  const db = databaseOf(c.env);
  const [page, total] = await Promise.all([findUsers(db, searchIn(c, query)), totalOf(db, users)]);
  const { providers } = settingsOf(c.env);
  const items = await withRoles(db, providers, page.items);
  return showAdmin(c, usersPage({ page: { ...page, items }, total, query, providers }));
}

async function showRoles(c: Context, admin: Visitor): Promise<Response> {
  const survey = await surveyRoles(workOf(c), { ask: "always", actor: actorOf(admin) });
  return showAdmin(c, rolesPage(survey, settingsOf(c.env).publicUrl));
}

async function showEvents(c: Context, _admin: Visitor, query: URLSearchParams): Promise<Response> {
  const page = await findEvents(databaseOf(c.env), searchIn(c, query));
  return showAdmin(c, eventsPage({ page, query, providers: settingsOf(c.env).providers }));
}

function searchIn(c: Context, query: URLSearchParams): Query {
  const [partial, blocked, refused] = ["partial", "blocked", "refused"].map((name) => query.has(name));
  return { search: query.get("q") ?? "", host: hostOf(c), after: query.get("page") ?? "", partial, blocked, refused };
}

async function showUser(c: Context, admin: Visitor): Promise<Response> {
  const { providers } = settingsOf(c.env);
  const user = await withRole(databaseOf(c.env), providers, await userInPath(c));
  const history = await historyOf(databaseOf(c.env), user.id);
  const access = await accessOf(workOf(c), user, actorOf(admin));
  const unlinked = await unlinkedFrom(databaseOf(c.env), user.id);
  return showAdmin(c, userPage({ access, user, unlinked, history, providers, isSelf: user.id === admin.user.id }));
}

async function askFirst(c: Context, _admin: Visitor, query: URLSearchParams): Promise<Response> {
  const action = actionInPath(c, questions);
  const { providers } = settingsOf(c.env);
  return showAdmin(c, confirmUserPage({ user: await userInPath(c), action, query, providers }));
}

async function changeUser(c: Context, admin: Visitor, form: URLSearchParams): Promise<Response> {
  const act = USER_ACTIONS[actionInPath(c, USER_ACTIONS)];
  const user = await userInPath(c);
  if (user.id === admin.user.id) throw new Failure("invalid_request", "Admins cannot lock themselves out from here.");
  const done = await act({ c, db: databaseOf(c.env), user, actor: actorOf(admin), form });
  return tell(c, done, userPath(user.id));
}

function actionInPath<Action extends string>(c: Context, known: Record<Action, unknown>): Action {
  const isKnown = (name: string): name is Action => Object.hasOwn(known, name);
  const action = c.req.param("action") ?? "";
  if (!isKnown(action)) throw new Failure("not_found", "There is nothing at this address.");
  return action;
}

function userInPath(c: Context): Promise<User> {
  return userNamed(databaseOf(c.env), c.req.param("user") ?? "");
}
