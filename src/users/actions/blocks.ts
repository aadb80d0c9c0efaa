import { eq, type SQL, sql } from "drizzle-orm";
import { type Database, type Statement, transact } from "../../db/database.ts";
import { users } from "../../db/schema.ts";
import { record } from "../events.ts";

/** Safe to repeat. `actor` is who did it, for the event log. */
export async function setBlocked(db: Database, userId: string, blocked: boolean, actor: string): Promise<void> {
  const isChange = sql`exists (select 1 from users where id = ${userId} and (blocked_at is not null) != ${blocked})`;
  await transact(db, [
    record(db, { kind: blocked ? "user_blocked" : "user_unblocked", userId, actor }, isChange),
    endSessions(db, userId, isChange),
    db
      .update(users)
      .set({ blockedAt: blocked ? sql`coalesce(blocked_at, ${Date.now()})` : null })
      .where(eq(users.id, userId)),
  ]);
}

/** The statement that signs the user out of the account and admin pages, in every browser. */
export function endSessions(db: Database, userId: string, condition: SQL = sql`true`): Statement {
  return db.update(users).set({ sessionEpoch: sql`session_epoch + 1` }).where(sql`id = ${userId} and ${condition}`);
}
