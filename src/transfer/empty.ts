import { is, sql } from "drizzle-orm";
import { SQLiteTable } from "drizzle-orm/sqlite-core";
import { type Database, run } from "../db/database.ts";
import * as schema from "../db/schema.ts";

/** D1 stops a statement that runs for too long. */
const MOST_AT_ONCE = 2000;

/** Deletes some of what D1 holds, and says how many rows: none, once it is empty. */
export async function emptySome(db: Database): Promise<number> {
  const tables = Object.values(schema).filter((each) => is(each, SQLiteTable));
  // The only foreign keys are to users.
  for (const table of [...tables.filter((each) => each !== schema.users), schema.users]) {
    const { meta } = await run(db.run(sql`delete from ${table} limit ${MOST_AT_ONCE}`), { repeatable: true });
    if (meta.changes > 0) return meta.changes;
  }
  return 0;
}
