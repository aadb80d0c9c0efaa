import { and, eq, isNull, max, type SQL, sql } from "drizzle-orm";
import type { SignOutFacts } from "../rules/sign-out.ts";
import { type Database, read, readFacts, type Statement } from "./database.ts";
import { accounts, endings, identities, users } from "./schema.ts";
import { anyRow, jsonFlag, jsonObject, subquery } from "./sql.ts";

/** After `endSessions`, in the same batch: this one session goes on, until sessions are next ended. */
export function keepOneSession(userId: string, sessionId: string): Statement {
  return (orm) =>
    orm
      .update(users)
      .set({ keptSession: inThisEpoch(sessionId) })
      .where(eq(users.id, userId));
}

export async function isSessionKept(db: Database, userId: string, sessionId: string): Promise<boolean> {
  const isKept = and(eq(users.id, userId), eq(users.keptSession, inThisEpoch(sessionId)));
  const rows = await read(db, "sessions.is-kept", (orm) => orm.select({ id: users.id }).from(users).where(isKept));
  return rows.length > 0;
}

function inThisEpoch(sessionId: string): SQL {
  return sql`${sessionId} || ' ' || ${users.sessionEpoch}`;
}

export function noteSignOutEverywhere(userId: string, now: number): Statement {
  return (orm) => orm.update(users).set({ signedOutAt: now }).where(eq(users.id, userId));
}

export async function readSignOutFacts(db: Database, userId: string): Promise<SignOutFacts> {
  const signedOutAt = subquery.select({ at: users.signedOutAt }).from(users).where(eq(users.id, userId));
  const lastSignInAt = subquery
    .select({ at: max(identities.lastSignInAt) })
    .from(identities)
    .where(eq(identities.userId, userId));
  const username = subquery.select({ username: accounts.username }).from(accounts).where(eq(accounts.userId, userId));
  const query = jsonObject({
    signedOutAt: sql<number | null>`${signedOutAt}`,
    lastSignInAt: sql<number | null>`${lastSignInAt}`,
    hasAppsLeft: jsonFlag(anyRow(endings, and(eq(endings.username, username), isNull(endings.sweptAt)))),
  });
  return (await readFacts(db, "sessions.read-sign-out", query)).facts;
}
