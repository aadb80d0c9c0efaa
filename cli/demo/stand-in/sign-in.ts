import { setImmediate as yieldToOthers } from "node:timers/promises";
import { Hono } from "hono";
import { errorPage, namePage, passwordPage, secondFactorPage } from "./pages.ts";
import type { Claims } from "./relying-party.ts";
import { fail } from "./sessions.ts";
import { type Instance, newId, type StandInContext, type StandInEnv, type User } from "./state.ts";

export const signInRoutes = new Hono<StandInEnv>()
  .get("/auth/sign_in", (c) => {
    const { instance, session } = c.var;
    if (!instance.relyingParty) return c.html(passwordPage());
    return session.request ? c.redirect(instance.relyingParty.signInUrl(session.request.state), 303) : fail(c, 500);
  })
  // It takes passwords with OIDC on, too.
  .post("/auth/sign_in", async (c) => {
    const { username, password } = await c.req.parseBody();
    if (!username || !password) return fail(c, 400);
    const user = c.var.instance.users.find((each) => each.email === username && each.password === password);
    if (!user) return c.html(errorPage(401), 401);
    if (!user.recoveryCodes) return admit(c, user);
    c.var.session.awaitingSecondFactor = user;
    c.var.saveSession();
    return c.redirect("/auth/2fa");
  })
  .get("/auth/2fa", (c) => {
    const user = whoseCode(c);
    return user ? c.html(secondFactorPage(user.username)) : fail(c, 500);
  })
  .post("/auth/2fa", async (c) => {
    const user = whoseCode(c);
    const { code } = await c.req.parseBody();
    if (!user || !code) return fail(c, user ? 400 : 500);
    return user.recoveryCodes?.delete(String(code)) ? admit(c, user) : c.html(errorPage(400), 400);
  })
  .get("/auth/callback", async (c) => {
    const { instance, session } = c.var;
    const { state, code } = c.req.query();
    if (!instance.relyingParty) return c.notFound();
    if (!state || !session.request) return fail(c, 400);
    if (state !== session.request.state) return fail(c, 401);
    if (!code) return fail(c, 400);
    const claims = await instance.relyingParty.exchange(code);
    if (typeof claims === "number") return fail(c, claims);
    if (!instance.apps.has(session.request.clientId)) return fail(c, 400);

    const user = findUser(instance, claims);
    if (user) return isAllowed(instance, claims) ? admit(c, user) : c.html(errorPage(401), 401);
    session.claims = claims;
    c.var.saveSession();
    return c.html(namePage());
  })
  .post("/oauth/finalize", async (c) => {
    const { instance, session } = c.var;
    const username = String((await c.req.parseBody()).username ?? "");
    const isTaken = (): boolean =>
      instance.bareNames.has(username) || instance.users.some((user) => user.username === username);
    if (!/^[a-z0-9_]{1,64}$/.test(username) || isTaken()) return c.html(namePage());
    const { claims } = session;
    if (!claims) return c.html(errorPage(400), 400);
    if (instance.users.some((user) => user.email === claims.email)) return fail(c, 409);
    if (!isAllowed(instance, claims)) return fail(c, 401);

    // The real server's check and insert are not atomic: a second person with the name gets the first one's user.
    await yieldToOthers();
    const admin = claims.groups.some((group) => instance.config.oidc?.adminGroups.includes(group));
    const user = instance.users.find((each) => each.username === username) ?? {
      id: newId(),
      createdAt: new Date(),
      username,
      email: claims.email,
      externalId: claims.sub,
      admin,
    };
    if (!isTaken()) instance.users.push(user);
    session.claims = undefined;
    return admit(c, user);
  });

function whoseCode({ var: { session, instance } }: StandInContext): User | undefined {
  return (instance.variant.isBefore0222 && session.user) || session.awaitingSecondFactor;
}

/** Linking is by exact address, blind to `email_verified`, and overwrites the subject. */
function findUser({ users, config }: Instance, { sub, email }: Claims): User | undefined {
  const known = users.find((user) => user.externalId === sub);
  const linked = known || !config.oidc?.linkExisting ? undefined : users.find((user) => user.email === email);
  if (linked) linked.externalId = sub;
  return known ?? linked;
}

function isAllowed({ config }: Instance, { groups }: Claims): boolean {
  const allowed = config.oidc?.allowedGroups ?? [];
  return allowed.length === 0 || groups.some((group) => allowed.includes(group));
}

function admit(c: StandInContext, user: User): Response {
  c.var.session.user = user;
  c.var.saveSession();
  return c.redirect("/oauth/authorize");
}
