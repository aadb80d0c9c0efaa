import { type SQL, sql } from "drizzle-orm";
import type { Term } from "../db/statements.ts";
import { MINUTE } from "../lib/time.ts";

/** Longer than any private session lasts. */
const OVER_AFTER = 5 * MINUTE;

/** Written before a private session opens, so that a token which it leaves alive is found. `source` is "from ... where ...". */
export function noteVisit(
  id: Term,
  externalId: Term,
  now: Term<number> = Date.now(),
  source: SQL = sql`where true`,
): SQL {
  return sql`insert into visits (id, external_id, began_at, due_at)
    select ${id}, ${externalId}, ${now}, ${now} + ${OVER_AFTER} ${source} on conflict do nothing`;
}

export function forgetVisit(id: string): SQL {
  return sql`delete from visits where id = ${id}`;
}
