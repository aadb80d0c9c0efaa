import { type SQL, sql } from "drizzle-orm";
import { insertFrom } from "../../db/statements.ts";
import { OPERATOR } from "../../store/events.ts";
import { events } from "../../store/schema.ts";

export { OPERATOR };

/**
 * The statement that logs an operator's change, and fails the whole batch unless what was read beforehand
 * `stillHolds`. A batch cannot branch, but an event must have a time.
 */
export function recordOrAbort(event: Omit<typeof events.$inferInsert, "at">, stillHolds: SQL): SQL {
  return insertFrom(events, { ...event, actor: OPERATOR, at: sql`iif(${stillHolds}, ${Date.now()}, null)` }, sql``);
}
