import { Hono } from "hono/tiny";
import { settingsOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { leaving as words } from "../contract/leaving-wording.ts";
import { BRAKED, isOneOf } from "../contract/vocabulary.ts";
import { accessOf, findUnconfirmed, reportLeaving } from "../flows/leaving.ts";
import { listProblems } from "../flows/monitoring.ts";
import { surveyRoles, withRole, withRoles } from "../flows/roles.ts";
import { disabledReasonOf } from "../flows/users.ts";
import type { Work } from "../flows/work.ts";
import { disabledAccount } from "../gotosocial/client.ts";
import { eventsPage } from "../pages/admin/events.tsx";
import { leavingPage, releaseDemotionsPage, releaseSignOutsPage } from "../pages/admin/leaving.tsx";
import { userPath, withNotice, withProblems } from "../pages/admin/parts.tsx";
import { rolesPage } from "../pages/admin/roles.tsx";
import { confirmUserPage, userPage, usersPage } from "../pages/admin/users.tsx";
import { questions } from "../pages/admin/wording.ts";
import type { View } from "../pages/layout.tsx";
import { isAdminSession } from "../rules/roles.ts";
import type { Query } from "../rules/search.ts";
import type { User } from "../rules/users.ts";
import { databaseOf } from "../store/database.ts";
import { unlinkedFrom } from "../store/identities.ts";
import { releaseSafetyStop } from "../store/safety-stop.ts";
import { countUsers, findEvents, findUsers, historyOf } from "../store/search.ts";
import { userNamed } from "../store/users.ts";
import { actorOf, USER_ACTIONS } from "./admin-actions.ts";
import type { App, Context } from "./context.ts";
import { workOf } from "./context.ts";
import { takeNotice, tell } from "./cookies.ts";
import { hostOf, render } from "./render.ts";
import { type CurrentUser, type PageHandler, signedIn } from "./session.ts";

export const adminRoutes = new Hono<App>()
  .get("/", forAdmins(showUsers))
  .get("/users", forAdmins(showUsers))
  .get("/roles", forAdmins(showRoles))
  .get("/leaving", forAdmins(showLeaving))
  .get("/leaving/release", forAdmins(askBeforeRelease))
  .post("/leaving/release", forAdmins(release))
  .get("/events", forAdmins(showEvents))
  .get("/users/:user", forAdmins(showUser))
  .get("/users/:user/:action", forAdmins(askFirst))
  .post("/users/:user/:action", forAdmins(changeUser));

function forAdmins(handler: PageHandler): (c: Context) => Promise<Response> {
  return signedIn(async (c, current, form) => {
    await requireAdmin(workOf(c), current);
    return handler(c, current, form);
  });
}

async function showUsers(c: Context, _admin: CurrentUser, query: URLSearchParams): Promise<Response> {
  const db = databaseOf(c.env);
  const [page, total] = await Promise.all([findUsers(db, searchIn(c, query)), countUsers(db)]);
  const { providers } = settingsOf(c.env);
  const items = await withRoles(db, providers, page.items);
  return showAdmin(c, usersPage({ page: { ...page, items }, total, query, providers }));
}

async function showRoles(c: Context, admin: CurrentUser): Promise<Response> {
  const survey = await surveyRoles(workOf(c), { ask: "always", actor: actorOf(admin) });
  return showAdmin(c, rolesPage(survey, settingsOf(c.env).publicUrl));
}

async function showEvents(c: Context, _admin: CurrentUser, query: URLSearchParams): Promise<Response> {
  const page = await findEvents(databaseOf(c.env), { ...searchIn(c, query), hideActing: !query.has("acting") });
  return showAdmin(c, eventsPage({ page, query, providers: settingsOf(c.env).providers }));
}

function searchIn(c: Context, query: URLSearchParams): Query {
  const [partial, blocked, refused] = ["partial", "blocked", "refused"].map((name) => query.has(name));
  return { search: query.get("q") ?? "", host: hostOf(c), after: query.get("page") ?? "", partial, blocked, refused };
}

async function showUser(c: Context, admin: CurrentUser): Promise<Response> {
  const { providers } = settingsOf(c.env);
  const user = await withRole(databaseOf(c.env), providers, await userInPath(c));
  const history = await historyOf(databaseOf(c.env), user.id);
  const access = await accessOf(workOf(c), user, actorOf(admin));
  const unlinked = await unlinkedFrom(databaseOf(c.env), user.id);
  return showAdmin(c, userPage({ access, user, unlinked, history, providers, isSelf: user.id === admin.user.id }));
}

async function askFirst(c: Context, _admin: CurrentUser, query: URLSearchParams): Promise<Response> {
  const action = actionInPath(c, questions);
  const { providers } = settingsOf(c.env);
  return showAdmin(c, confirmUserPage({ user: await userInPath(c), action, query, providers }));
}

async function changeUser(c: Context, admin: CurrentUser, form: URLSearchParams): Promise<Response> {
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

async function showLeaving(c: Context, _admin: CurrentUser, query: URLSearchParams): Promise<Response> {
  const [db, { providers }] = [databaseOf(c.env), settingsOf(c.env)];
  const [report, rest] = await Promise.all([
    reportLeaving(db, providers),
    query.has("rest") ? findUnconfirmed(db, providers, Number(query.get("page")) || 0) : undefined,
  ]);
  return showAdmin(c, leavingPage({ report, rest, providers }));
}

async function askBeforeRelease(c: Context, _admin: CurrentUser, query: URLSearchParams): Promise<Response> {
  const seenAt = Date.now();
  const report = await reportLeaving(databaseOf(c.env), settingsOf(c.env).providers);
  const kind = report.held.find((each) => each.kind === query.get("kind"))?.kind;
  if (!kind) return tell(c, words.notHeld, "/auth/admin/leaving");
  if (kind === "endings") return showAdmin(c, releaseSignOutsPage(report, seenAt));
  const { admins } = await surveyRoles(workOf(c), { ask: "never" });
  const held = admins.flatMap(({ state, username }) => (state === "brake" ? username : []));
  return showAdmin(c, releaseDemotionsPage(held, seenAt));
}

async function release(c: Context, admin: CurrentUser, form: URLSearchParams): Promise<Response> {
  const kind = form.get("kind") ?? "";
  const seenAt = Number(form.get("seen")) || undefined;
  const wasOn = isOneOf(BRAKED, kind) && (await releaseSafetyStop(databaseOf(c.env), kind, actorOf(admin), seenAt));
  return tell(c, wasOn ? words.released : words.notHeld, "/auth/admin/leaving");
}

export async function requireAdmin(work: Work, { user, session }: CurrentUser): Promise<void> {
  const { providers } = settingsOf(work.env);
  if (!isAdminSession(await withRole(work.db, providers, user), providers, session)) {
    const advice = "An admin signs in again, with the provider that makes them one.";
    throw new Failure("not_allowed", `These pages are for OIDC_ADMIN_GROUPS and OIDC_ADMIN_EMAILS. ${advice}`).because(
      "not_admin",
    );
  }
  const reason = await disabledReasonOf(work, user);
  if (reason) throw disabledAccount(reason).because("not_admin");
}

/** Renders an admin page, with what the action that led there has to tell, and the list of problems. */
async function showAdmin(c: Context, page: View): Promise<Response> {
  const view = withProblems(page, await listProblems(c.env));
  const notice = await takeNotice(c);
  return render(c, notice ? withNotice(view, notice) : view);
}
