import { sql } from "drizzle-orm";
import { Hono } from "hono/tiny";
import * as v from "valibot";
import type { Variables } from "../../config/read.ts";
import { settingsOf, signInFaultsIn, siteOf } from "../../config/settings.ts";
import { issuer } from "../../config/values.ts";
import type { Emptied, Reply, RowResults, Rows } from "../../contract/api.ts";
import { DEFAULT_VERSION, LATEST_VERSION, TABLE_NAMES } from "../../contract/backup.ts";
import { Failure } from "../../contract/errors.ts";
import { CHUNK, ImportRow } from "../../contract/import.ts";
import { transact } from "../../db/database.ts";
import { emptySome } from "../../transfer/empty.ts";
import { importRows } from "../../transfer/import.ts";
import type { LinksByEmail } from "../../transfer/import-plan.ts";
import { insertAll } from "../../transfer/insert-all.ts";
import { readPage, TABLES, wireName } from "../../transfer/tables.ts";
import type { App } from "../context.ts";
import { takes } from "./json.ts";

const table = v.picklist(TABLE_NAMES);
const version = v.optional(v.picklist([DEFAULT_VERSION, LATEST_VERSION]), DEFAULT_VERSION);
const limit = v.custom<number>((size) => Number.isInteger(size) && Number(size) > 0 && Number(size) <= CHUNK);

/** An import needs no provider, and without one nothing links. */
function linksIn(env: Variables): LinksByEmail {
  if (signInFaultsIn(env).length > 0) return () => false;
  const { providers, passwordAccounts } = settingsOf(env);
  return (issuer, username) =>
    !passwordAccounts.includes(username) &&
    providers.some((provider) => provider.issuer === issuer && provider.linkByEmail !== "false");
}

export const transferRoutes = new Hono<App>()
  .post(
    "/import",
    takes(
      {
        rows: v.pipe(v.array(ImportRow), v.maxLength(CHUNK)),
        issuer: v.optional(issuer),
        dryRun: v.optional(v.boolean()),
      },
      (db, body, c): Reply<typeof RowResults> => importRows(db, body, linksIn(c.env)),
    ),
  )
  .post(
    "/export",
    takes(
      { table, version, after: v.optional(v.number(), 0), limit: v.optional(limit, CHUNK) },
      (db, body): Reply<typeof Rows> => readPage(db, body.table, body.version, body.after, body.limit),
    ),
  )
  .post(
    "/restore",
    // A plain insert: it fails whole on any row that is there already, and so never overwrites. Lapses start afresh.
    takes({ table, rows: v.array(v.looseObject({})) }, async (db, body) => {
      await transact(db, [insertAll(TABLES[body.table], body.rows, wireName), sql`delete from watches`]);
    }),
  )
  .post(
    "/empty",
    takes({ dryRun: v.optional(v.boolean()) }, async (db, { dryRun }, c): Reply<typeof Emptied> => {
      if (siteOf(c.env).oidcEnabled) {
        throw new Failure(
          "invalid_request",
          "D1 is not emptied while people sign in. Set OIDC_ENABLED = false, and deploy.",
        );
      }
      return { deleted: dryRun ? 0 : await emptySome(db) };
    }),
  );
