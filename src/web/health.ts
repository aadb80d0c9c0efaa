import { sql } from "drizzle-orm";
import { settingsOf, siteOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { databaseOf, select } from "../db/database.ts";
import { keyPairOf } from "../lib/keys.ts";
import { users } from "../store/schema.ts";
import type { Context } from "./context.ts";

const SERVICE = "gts-edge-auth";

/** `GET /auth/health`. It is public, so it costs one row at most and says no more than an error code. */
export async function health(c: Context): Promise<Response> {
  try {
    if (siteOf(c.env).oidcEnabled) {
      settingsOf(c.env);
      await keyPairOf(c.env);
      await select(databaseOf(c.env), { id: users.id }, sql`from users limit 1`);
    }
    return c.json({ service: SERVICE, status: "ok" });
  } catch (error) {
    return c.json({ service: SERVICE, status: asFailure(error).code }, 503);
  }
}
