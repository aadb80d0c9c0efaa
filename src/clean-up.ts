import { lte } from "drizzle-orm";
import type { Bindings } from "./context.ts";
import { databaseOf, transact } from "./db/database.ts";
import { handOffs } from "./db/schema.ts";
import { pruneEvents } from "./users/events.ts";

/** The cron trigger's work. KV clears expired attempts by itself. */
export async function cleanUp(_trigger: ScheduledController, env: Bindings): Promise<void> {
  const db = databaseOf(env);
  await transact(db, [db.delete(handOffs).where(lte(handOffs.expiresAt, Date.now())), pruneEvents(db)]);
}
