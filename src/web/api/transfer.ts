import { Hono } from "hono/tiny";
import * as v from "valibot";
import { siteOf } from "../../config/settings.ts";
import { issuer } from "../../config/values.ts";
import type { Emptied, Reply, RowResults, Rows } from "../../contract/api.ts";
import { DEFAULT_VERSION, LATEST_VERSION, TABLE_NAMES } from "../../contract/backup.ts";
import { Failure } from "../../contract/errors.ts";
import { CHUNK, ImportRow } from "../../contract/import.ts";
import { importRows } from "../../flows/import.ts";
import { emptySome, readBackupPage, restoreRows } from "../../store/backup.ts";
import type { App } from "../context.ts";
import { takes } from "./json.ts";

const table = v.picklist(TABLE_NAMES);
const version = v.optional(v.picklist([DEFAULT_VERSION, LATEST_VERSION]), DEFAULT_VERSION);
const limit = v.optional(v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(CHUNK)), CHUNK);
const dryRun = v.optional(v.boolean());

export const transferRoutes = new Hono<App>()
  .post(
    "/import",
    takes(
      { rows: v.pipe(v.array(ImportRow), v.maxLength(CHUNK)), issuer: v.optional(issuer), dryRun },
      (db, body, c): Reply<typeof RowResults> => importRows(db, c.env, body),
    ),
  )
  .post(
    "/export",
    takes(
      { table, version, after: v.optional(v.number(), 0), limit },
      (db, body): Reply<typeof Rows> => readBackupPage(db, body),
    ),
  )
  .post(
    "/restore",
    takes({ table, rows: v.array(v.looseObject({})) }, (db, body) => restoreRows(db, body.table, body.rows)),
  )
  .post(
    "/empty",
    takes({ dryRun }, async (db, body, c): Reply<typeof Emptied> => {
      if (siteOf(c.env).oidcEnabled) {
        throw new Failure(
          "invalid_request",
          "D1 is not emptied while people sign in. Set OIDC_ENABLED = false, and deploy.",
        );
      }
      return { deleted: body.dryRun ? 0 : await emptySome(db) };
    }),
  );
