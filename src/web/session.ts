import * as v from "valibot";
import { settingsOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { ACCOUNT_PAGE, ownPage } from "../contract/paths.ts";
import { MINUTE } from "../lib/time.ts";
import { invitationPage, signedOutPage } from "../pages/account.tsx";
import type { User } from "../rules/users.ts";
import { databaseOf } from "../store/database.ts";
import { isSessionKept } from "../store/sessions.ts";
import { userById } from "../store/users.ts";
import type { Context } from "./context.ts";
import { readSealed, SESSION_COOKIE, writeSealed } from "./cookies.ts";
import { readOwnForm } from "./middleware.ts";
import { leftOpen, readProviderSessions } from "./provider-sessions.ts";
import { render } from "./render.ts";
import { clearStorageOfOthers } from "./site-storage.ts";

const LIFETIME = 30 * MINUTE;

/** It opens the account and admin pages, never GoToSocial. It holds no role: that is read from D1 each time. */
const Session = v.object({
  userId: v.string(),
  epoch: v.number(),
  expiresAt: v.number(),
  provider: v.string(),
  /** With `provider`, the identity that opened it. The first release's sessions lack this and the next. */
  subject: v.optional(v.string()),
  /** These two are of the sign-in that opened it. */
  requestId: v.optional(v.string()),
  signedInAt: v.optional(v.number()),
  /** As the provider sent them, for the account page. They decide nothing. */
  groups: v.optional(v.string()),
  /** Only in the first release's sessions: see `ProviderSessions`. */
  idToken: v.optional(v.string()),
  /** No app was waiting, so the account page says why the person is there. */
  noApp: v.boolean(),
});

export type Session = v.InferOutput<typeof Session>;

/** Someone who is signed in to the account and admin pages. */
export interface CurrentUser {
  user: User;
  session: Session;
}

export function openSession(
  c: Context,
  user: { id: string; sessionEpoch: number },
  opening: Omit<Session, "userId" | "epoch" | "expiresAt">,
): Promise<void> {
  return keepSession(c, { userId: user.id, epoch: user.sessionEpoch, expiresAt: Date.now() + LIFETIME, ...opening });
}

export function keepSession(c: Context, session: Session): Promise<void> {
  return writeSealed(c, SESSION_COOKIE, session);
}

/** What the cookie says, whether or not D1 still agrees. */
export function readSession(c: Context): Promise<Session | undefined> {
  return readSealed(c, SESSION_COOKIE, Session);
}

export async function findCurrentUser(c: Context): Promise<CurrentUser | undefined> {
  const session = await readSession(c);
  const user = session && (await userById(databaseOf(c.env), session.userId));
  if (!session || !user || user.blockedAt) return undefined;
  if (user.sessionEpoch === session.epoch) return { user, session };
  // A double click loses the first reply, and with it the cookie that has the new epoch.
  const isKept = await isSessionKept(databaseOf(c.env), user.id, idOf(session));
  return isKept ? { user, session: { ...session, epoch: user.sessionEpoch } } : undefined;
}

/** Tells one of a user's sessions from the others. Every release has written this field, to the millisecond. */
export function idOf({ expiresAt }: Session): string {
  return String(expiresAt);
}

export type PageHandler = (c: Context, current: CurrentUser, form: URLSearchParams) => Promise<Response>;

/** A route for people with a session. `form` is the query of a GET, or the body of a POST from our own pages. */
export function signedIn(
  handler: PageHandler,
  withoutSession: (c: Context, form: URLSearchParams) => Promise<Response> = showSignedOut,
): (c: Context) => Promise<Response> {
  return async (c) => {
    c.header("Cache-Control", "no-store");
    c.set("returnTo", ownPage(c.req.path) ?? ACCOUNT_PAGE);
    const form = c.req.method === "POST" ? await readOwnForm(c) : new URL(c.req.url).searchParams;
    const current = await findCurrentUser(c);
    // A page and not a redirect: the provider would sign someone who has just signed out straight back in.
    if (!current) return withoutSession(c, form);
    if (!isMeantFor(current.user.id, form)) {
      throw new Failure("invalid_request", "Someone else has signed in to this browser since that page was shown.");
    }
    if (current.user.username) await clearStorageOfOthers(c, current.user.username);
    return handler(c, current, form);
  };
}

/** A form that acts on the current user names them, since another tab may have signed someone else in. */
export function isMeantFor(userId: string, form: URLSearchParams): boolean {
  return (form.get("visitor") ?? userId) === userId;
}

async function showSignedOut(c: Context, form: URLSearchParams): Promise<Response> {
  const page = c.var.returnTo ?? ACCOUNT_PAGE;
  const { logins = [], distrusted = [] } = (await readProviderSessions(c)) ?? {};
  const hasSignedOut = distrusted.length > 0 && logins.every(({ provider }) => distrusted.includes(provider));
  const open = await leftOpen(c, logins);
  const view = hasSignedOut
    ? signedOutPage({ page, open, hereOnly: form.has("here_only") })
    : invitationPage({ page, open });
  return render(c, view, { status: 401, formsLeadTo: settingsOf(c.env).providers.map(({ issuer }) => issuer) });
}
