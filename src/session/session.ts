import * as v from "valibot";
import type { Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { SESSION_COOKIE } from "../http/cookies.ts";
import { readSealed, writeSealed } from "../http/sealed-cookies.ts";
import { MINUTE } from "../time.ts";
import { type User, userById } from "../users/directory.ts";

const LIFETIME = 30 * MINUTE;

/** Sealing adds a third, and a browser drops a cookie of over 4 KB. */
const LONGEST_ID_TOKEN = 2000;

/** It opens the account and admin pages, never GoToSocial. It holds no role: that is read from D1 each time. */
const Session = v.object({
  userId: v.string(),
  epoch: v.number(),
  expiresAt: v.number(),
  provider: v.string(),
  /** Some providers sign out only with this as a hint. */
  idToken: v.optional(v.string()),
  /** No app was waiting, so the account page says why the person is there. */
  noApp: v.boolean(),
});

export type Session = v.InferOutput<typeof Session>;

export interface Visitor {
  user: User;
  session: Session;
}

export function openSession(
  c: Context,
  user: { id: string; sessionEpoch: number },
  { provider, idToken = "", noApp }: Pick<Session, "provider" | "idToken" | "noApp">,
): Promise<void> {
  const hint = idToken.length <= LONGEST_ID_TOKEN && idToken ? idToken : undefined;
  return keepSession(c, {
    userId: user.id,
    epoch: user.sessionEpoch,
    expiresAt: Date.now() + LIFETIME,
    provider,
    idToken: hint,
    noApp,
  });
}

export function keepSession(c: Context, session: Session): Promise<void> {
  return writeSealed(c, SESSION_COOKIE, session);
}

export async function currentVisitor(c: Context): Promise<Visitor | undefined> {
  const session = await readSealed(c, SESSION_COOKIE, Session);
  const user = session && (await userById(databaseOf(c.env), session.userId));
  return session && user?.sessionEpoch === session.epoch && !user.blockedAt ? { user, session } : undefined;
}
