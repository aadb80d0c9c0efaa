import { settingsOf, siteOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { keyPairOf } from "../lib/keys.ts";
import { databaseOf } from "../store/database.ts";
import { pingDatabase } from "../store/doctor.ts";
import type { Context } from "./context.ts";

export const SERVICE = "gts-edge-auth";

/** `GET /auth/health`. It is public, so it costs one row at most and says no more than an error code. */
export async function health(c: Context): Promise<Response> {
  try {
    if (siteOf(c.env).oidcEnabled) {
      settingsOf(c.env);
      await keyPairOf(c.env);
      await pingDatabase(databaseOf(c.env));
    }
    return c.json({ service: SERVICE, status: "ok" });
  } catch (error) {
    return c.json({ service: SERVICE, status: asFailure(error).code }, 503);
  }
}
