import * as v from "valibot";
import type { Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { SESSION_COOKIE } from "../http/cookies.ts";
import { readSealed, writeSealed } from "../http/sealed-cookies.ts";
import { MINUTE } from "../time.ts";
import { type User, userById } from "../users/directory.ts";

const LIFETIME = 30 * MINUTE;

/** It opens the account and admin pages, never GoToSocial. It holds no role: that is read from D1 each time. */
const Session = v.object({
  userId: v.string(),
  epoch: v.number(),
  expiresAt: v.number(),
  provider: v.string(),
  /** With `provider`, the identity that opened it. The first release's sessions lack this and the next. */
  subject: v.optional(v.string()),
  /** Of the sign-in that opened it. */
  requestId: v.optional(v.string()),
  /** As the provider sent them, for the account page. They decide nothing. */
  groups: v.optional(v.string()),
  /** Only in the first release's sessions: see `Traces`. */
  idToken: v.optional(v.string()),
  /** No app was waiting, so the account page says why the person is there. */
  noApp: v.boolean(),
});

export type Session = v.InferOutput<typeof Session>;

/** Someone who is signed in to the account and admin pages. */
export interface Visitor {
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

export async function currentVisitor(c: Context): Promise<Visitor | undefined> {
  const session = await readSession(c);
  const user = session && (await userById(databaseOf(c.env), session.userId));
  return session && user?.sessionEpoch === session.epoch && !user.blockedAt ? { user, session } : undefined;
}
