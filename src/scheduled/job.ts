import { sql } from "drizzle-orm";
import { siteOf } from "../config/settings.ts";
import type { Bindings } from "../context.ts";
import { databaseOf, transact } from "../db/database.ts";
import { pruneEvents } from "../users/events.ts";
import { tidyVisits } from "./tidy.ts";

/** The cron trigger's work. KV clears expired attempts by itself. */
export async function runJob(_trigger: ScheduledController, env: Bindings): Promise<void> {
  const db = databaseOf(env);
  await transact(db, [
    sql`delete from hand_offs where expires_at <= ${Date.now()}`,
    sql`delete from verdicts where expires_at <= ${Date.now()}`,
    pruneEvents(),
  ]);
  await tidyVisits(db, { site: siteOf(env) });
}
