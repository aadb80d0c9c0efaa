import { type SQL, sql } from "drizzle-orm";
import { insertFrom } from "../../db/statements.ts";
import { events } from "../../store/schema.ts";

/** The event log's name for whoever holds ADMIN_TOKEN. An admin on the pages is "@username". */
export const OPERATOR = "operator";

/**
 * The statement that logs an operator's change, and fails the whole batch unless what was read beforehand
 * `stillHolds`. A batch cannot branch, but an event must have a time.
 */
export function recordOrAbort(event: Omit<typeof events.$inferInsert, "at">, stillHolds: SQL): SQL {
  return insertFrom(events, { ...event, actor: OPERATOR, at: sql`iif(${stillHolds}, ${Date.now()}, null)` }, sql``);
}
