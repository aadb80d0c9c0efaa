import { type SQL, sql } from "drizzle-orm";
import { type Database, transact } from "../../db/database.ts";
import type { Term } from "../../db/statements.ts";
import { record } from "../events.ts";

/** Safe to repeat. `actor` is who did it, for the event log. */
export async function setBlocked(
  db: Database,
  userId: string,
  blocked: boolean,
  actor: string,
  also: SQL[] = [],
): Promise<void> {
  const isChange = sql`exists (select 1 from users where id = ${userId} and (blocked_at is not null) != ${blocked})`;
  const statements = [
    record({ kind: blocked ? "user_blocked" : "user_unblocked", userId, actor }, isChange),
    endSessions(userId, isChange),
    sql`update users set blocked_at = ${blocked ? Date.now() : null} where id = ${userId} and ${isChange}`,
    ...also,
  ];
  await transact(db, statements, { repeatable: true });
}

/** The statement that signs the user out of the account and admin pages, in every browser. */
export function endSessions(userId: Term, condition: SQL = sql`true`): SQL {
  return sql`update users set session_epoch = session_epoch + 1 where id = ${userId} and ${condition}`;
}
