import { Hono, type MiddlewareHandler } from "hono";
import { dropCaches, permits, type StandInContext, type StandInEnv, type User } from "./state.ts";

/** What a token opens. */
export const apiRoutes = new Hono<StandInEnv>()
  .get("/api/v1/instance", (c) =>
    c.json({ title: "A stand-in for GoToSocial", stats: { user_count: c.var.instance.users.length } }),
  )
  .get("/api/v2/instance", (c) => {
    const { host } = new URL(c.var.instance.config.publicUrl);
    return c.json({
      domain: host,
      account_domain: host,
      title: "Demo Social",
      contact: { email: "admin@example.org" },
    });
  })
  .get("/api/v1/accounts/verify_credentials", needs("read:accounts"), (c) => c.json(accountOf(c.var.token.user)))
  .patch("/api/v1/accounts/update_credentials", needs("write:accounts"), async (c) => {
    const name = String((await c.req.parseBody()).display_name);
    if ([...name].length > 100) return c.json({ error: "Bad Request" }, 400);
    c.var.token.user.displayName = name;
    return c.json(accountOf(c.var.token.user));
  })
  .post("/api/v1/accounts/delete", needs("write:accounts"), async (c) => {
    if ((await c.req.parseBody()).password !== c.var.token.user.password) return c.json({ error: "Forbidden" }, 403);
    Object.assign(c.var.token.user, { suspended: true, disabled: true });
    return c.json({ message: "accepted" }, 202);
  })
  .get("/api/v1/user", needs("read:accounts"), (c) => {
    const { email, admin } = c.var.token.user;
    return c.json({ email, admin, moderator: admin, disabled: false, approved: true });
  })
  .get("/api/v1/tokens", needs("read:accounts"), (c) => {
    const { tokens, apps } = c.var.instance;
    const own = [...tokens.values()].filter(({ user }) => user === c.var.token.user);
    return c.json(
      pageOf(c, own, 25, 100).map(({ id, createdAt, lastUsed, scope, clientId }) => ({
        id,
        created_at: createdAt,
        last_used: lastUsed,
        scope,
        application: { name: apps.get(clientId)?.name },
      })),
    );
  })
  .post("/api/v1/tokens/:id/invalidate", needs("write:accounts"), (c) => {
    const { tokens } = c.var.instance;
    const [key] = [...tokens].find(([, { id, user }]) => id === c.req.param("id") && user === c.var.token.user) ?? [];
    return key && tokens.delete(key) ? c.json({}) : c.json({ error: "Not Found" }, 404);
  })
  .get("/api/v2/admin/accounts", needs("admin:read:accounts"), (c) => {
    const { permissions, status } = c.req.query();
    const users = c.var.instance.users.filter(
      ({ admin, suspended }) => (admin || permissions !== "staff") && (suspended || status !== "suspended"),
    );
    return c.json(
      pageOf(c, users, 100, 200).map((user) => ({
        ...accountOf(user),
        domain: null,
        created_at: user.createdAt,
        email: user.email,
        confirmed: true,
        approved: true,
        disabled: user.disabled ?? false,
        suspended: user.suspended ?? false,
      })),
    );
  })
  .post("/api/v1/debug/caches/clear", needs("admin:write"), (c) => {
    dropCaches(c.var.instance);
    return c.json({ status: "OK" });
  });

function needs(scope: string): MiddlewareHandler<StandInEnv> {
  return async (c, next) => {
    const token = c.var.instance.tokens.get(c.req.header("Authorization")?.replace("Bearer ", "") ?? "");
    if (!token || token.user.disabled) return c.json({ error: "Unauthorized" }, 401);
    const mayAsk = permits(token.scope, scope) && (token.user.admin || !scope.startsWith("admin"));
    if (!mayAsk) return c.json({ error: "Forbidden" }, 403);
    token.lastUsed = new Date();
    c.set("token", token);
    return next();
  };
}

function accountOf({ id, username, displayName = username, admin }: User): object {
  return { id, username, display_name: displayName, role: { name: admin ? "admin" : "user" } };
}

/** Newest first. Every page with anything on it names a next one. */
function pageOf<Item extends { id: string }>(c: StandInContext, items: Item[], usual: number, most: number): Item[] {
  const { limit, max_id: below } = c.req.query();
  const older = items.filter(({ id }) => !below || id < below).reverse();
  const page = older.slice(0, Math.min(Number(limit) || usual, most));
  const last = page.at(-1);
  if (last) {
    const query = new URLSearchParams({ ...c.req.query(), max_id: last.id });
    c.header("Link", `<${c.var.instance.config.publicUrl}${c.req.path}?${query}>; rel="next"`);
  }
  return page;
}
