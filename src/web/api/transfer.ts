import { Hono } from "hono/tiny";
import * as v from "valibot";
import { siteOf } from "../../config/settings.ts";
import { issuer } from "../../config/values.ts";
import type { Emptied, Reply } from "../../contract/api.ts";
import { type BackupPage, DEFAULT_VERSION, LATEST_VERSION, TABLE_NAMES } from "../../contract/backup.ts";
import { Failure } from "../../contract/errors.ts";
import { CHUNK, ImportRow, type RowResult } from "../../contract/import.ts";
import { OWNERS } from "../../contract/reconcile.ts";
import { importRows, inReleasedForm } from "../../flows/import.ts";
import { listAccountsAsAdmin, revokeBarred, settleAccount } from "../../flows/reconcile.ts";
import { workFor } from "../../flows/work.ts";
import { emptySome, readBackupPage, restoreRows } from "../../store/backup.ts";
import { write } from "../../store/database.ts";
import { deriveMissingFacts, unconfirmAccounts } from "../../store/reconcile.ts";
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
      { rows: v.pipe(v.array(ImportRow), v.maxLength(CHUNK)), issuer: v.optional(issuer), dryRun, version },
      async (db, body, c): Promise<RowResult[]> => {
        const results = await importRows(db, c.env, body);
        return body.version === DEFAULT_VERSION ? inReleasedForm(body.rows, results) : results;
      },
    ),
  )
  .post(
    "/export",
    takes(
      { table, version, after: v.optional(v.number(), 0), limit },
      async (db, body): Promise<BackupPage> => ({
        ...(await readBackupPage(db, body)),
        // A released Worker ignores the version that is asked for, and so names none.
        version: body.version === DEFAULT_VERSION ? undefined : body.version,
      }),
    ),
  )
  .post(
    "/restore",
    takes({ table, rows: v.array(v.looseObject({})) }, (db, body) => restoreRows(db, body.table, body.rows)),
  )
  .post(
    "/restore/derive",
    takes({}, (db) => write(db, "restore.derive", deriveMissingFacts(), { repeatable: true })),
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
  )
  .post(
    "/accounts/list",
    takes({ after: v.optional(v.string()) }, (_db, { after }, c) => listAccountsAsAdmin(workFor(c.env), after)),
  )
  .post(
    "/accounts/unconfirm",
    takes({ usernames: v.pipe(v.array(v.string()), v.maxLength(CHUNK)) }, (db, { usernames }) =>
      write(db, "reconcile.unconfirm", [unconfirmAccounts(usernames)], { repeatable: true }),
    ),
  )
  .post(
    "/accounts/settle",
    takes({ username: v.string(), owner: v.optional(v.picklist(OWNERS)) }, (db, { username, owner }) =>
      settleAccount(db, username, owner),
    ),
  )
  .post("/reconcile", takes({ dryRun }, revokeBarred));
