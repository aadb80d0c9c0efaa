import { createHash } from "node:crypto";
import { Done } from "../../src/contract/api.ts";
import { TABLE_NAMES, type TableName } from "../../src/contract/backup.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { notUnderstood, pagesOf } from "../export/download.ts";
import { rowsIn, type Tables } from "../export/tables.ts";
import { count, progress } from "../terminal.ts";
import { chunksOf } from "./chunks.ts";
import { emptyD1 } from "./empty.ts";

export interface Restored {
  restored: number;
  unchanged: number;
}

interface Options {
  dryRun?: boolean;
  replace?: boolean;
  chunk: number;
}

interface Comparison {
  table: TableName;
  /** For each of the backup's rows, whether D1 has it. */
  isThere: boolean[];
  /** How many of D1's rows the backup does not have. */
  foreign: number;
}

/** Makes D1 equal to the backup. D1 may hold part of the same backup, as after a restore that was cut off. */
export async function restore(api: Connection, tables: Tables, options: Options): Promise<Restored> {
  const { dryRun, replace, chunk } = options;
  const work = await compare(api, tables, chunk);
  const differences = work.flatMap(({ table, foreign }) => (foreign ? `${count(foreign, "row")} in ${table}` : []));
  if (differences.length > 0) {
    if (!replace) {
      throw new CommandError(
        `D1 holds data that the backup does not: ${differences.join(", ")}. Nothing was written. A restore never merges: to save D1 to a file and empty it first, add --replace.`,
      );
    }
    await emptyD1(api, options);
    for (const { isThere } of work) isThere.fill(false);
  }

  const all = work.flatMap(({ isThere }) => isThere);
  const unchanged = all.filter(Boolean).length;
  const written = progress("Restoring", all.length - unchanged);
  for (const { table, isThere } of dryRun ? [] : work) {
    for (const rows of chunksOf(without(tables[table], isThere), chunk)) {
      await ask(api, "restore", { table, rows }, Done).catch((error: unknown) => {
        if (!(error instanceof CommandError)) throw error;
        throw new CommandError(`${error.message}\nThe restore is not whole. Keep OIDC off, and run it again to go on.`);
      });
      written(rows.length);
    }
  }
  return { restored: all.length - unchanged, unchanged };
}

async function compare(api: Connection, tables: Tables, chunk: number): Promise<Comparison[]> {
  const read = progress("Reading D1");
  const comparisons: Comparison[] = [];
  for (const table of TABLE_NAMES) {
    const present = new Set<string>();
    for await (const page of pagesOf(api, table, chunk)) {
      for (const row of rowsIn(table, page, notUnderstood)) present.add(digestOf(row));
      read(page.length);
    }
    const isThere = Array.from<object, boolean>(
      tables[table],
      (row) => present.size > 0 && present.delete(digestOf(row)),
    );
    comparisons.push({ table, isThere, foreign: present.size });
  }
  return comparisons;
}

function digestOf(row: object): string {
  return createHash("sha256").update(JSON.stringify(row)).digest().toString("latin1", 0, 16);
}

function* without(rows: Iterable<object>, isLeftOut: boolean[]): Generator<object> {
  let at = 0;
  for (const row of rows) if (!isLeftOut[at++]) yield row;
}
