import { Hono } from "hono/tiny";
import * as v from "valibot";
import { issuer } from "../../config/values.ts";
import type { App } from "../../context.ts";
import { importRows } from "../../transfer/import.ts";
import { CHUNK, ImportRow } from "../../transfer/import-row.ts";
import { takes } from "./json.ts";

const dryRun = v.optional(v.boolean());

export const transferRoutes = new Hono<App>().post(
  "/import",
  takes({ rows: v.pipe(v.array(ImportRow), v.maxLength(CHUNK)), issuer: v.optional(issuer), dryRun }, importRows),
);
