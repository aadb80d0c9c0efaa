import * as v from "valibot";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { type Backup, TABLE_NAMES } from "../export/backup.ts";
import { downloadTables } from "../export/download.ts";
import { count, progress } from "../terminal.ts";
import { chunksOf } from "./chunks.ts";

export interface Restored {
  restored: number;
  unchanged: number;
}

/** Makes D1 equal to the backup. D1 must be empty or hold part of the same backup, as after a restore that was cut off. */
export async function restore(
  api: Connection,
  { tables }: Backup,
  { dryRun, chunk }: { dryRun?: boolean; chunk: number },
): Promise<Restored> {
  const present = await downloadTables(api, chunk);
  // Both sides have been through one schema, so equal rows have equal JSON.
  const work = TABLE_NAMES.map((table) => {
    const missing = new Map<string, object>(tables[table].map((row) => [JSON.stringify(row), row]));
    const foreign = present[table].filter((row) => !missing.delete(JSON.stringify(row))).length;
    return { table, rows: [...missing.values()], foreign };
  });

  const differences = work.flatMap(({ table, foreign }) => (foreign ? `${count(foreign, "row")} in ${table}` : []));
  if (differences.length > 0) {
    throw new CommandError(
      `D1 holds data that the backup does not: ${differences.join(", ")}. Nothing was written. A restore never merges: empty D1 first, as docs/moving.md shows.`,
    );
  }

  const restored = work.reduce((sum, { rows }) => sum + rows.length, 0);
  const written = progress("Restoring", restored);
  for (const { table, rows } of dryRun ? [] : work) {
    for (const some of chunksOf(rows, chunk)) {
      await ask(api, "restore", { table, rows: some }, v.object({})).catch((error: unknown) => {
        if (!(error instanceof CommandError)) throw error;
        throw new CommandError(`${error.message}\nThe restore is not whole. Keep OIDC off, and run it again to go on.`);
      });
      written(some.length);
    }
  }
  return { restored, unchanged: TABLE_NAMES.reduce((sum, table) => sum + present[table].length, 0) };
}
