import { sql } from "drizzle-orm";
import { type Database, transact } from "../db/database.ts";
import { users } from "../store/schema.ts";
import { ALL_TABLES } from "./tables.ts";

/** D1 stops a statement that runs for too long. */
const MOST_AT_ONCE = 2000;

/** Deletes some of what D1 holds, and says how many rows: none, once it is empty. */
export async function emptySome(db: Database): Promise<number> {
  // The only foreign keys are to users.
  for (const table of [...ALL_TABLES.filter((each) => each !== users), users]) {
    const deleted = await transact(db, [sql`delete from ${table} returning 1 limit ${MOST_AT_ONCE}`], {
      repeatable: true,
    });
    if (deleted.length > 0) return deleted.length;
  }
  return 0;
}
