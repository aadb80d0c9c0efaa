import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";

/** The Worker's app at GoToSocial, as D1 has it. Both are null until it is registered. */
export const StoredApp = v.object({ clientId: v.nullable(v.string()), clientSecret: v.nullable(v.string()) });
export type StoredApp = v.InferOutput<typeof StoredApp>;

/** Ends a select with those two columns. It gives one row, even before there is an app. */
export const fromOwnApp: SQL = sql`max(client_id) as clientId, max(client_secret) as clientSecret from own_app`;
