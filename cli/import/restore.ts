import { createHash } from "node:crypto";
import { Done } from "../../src/contract/api.ts";
import { DEFAULT_VERSION, fieldsOf, type TableName, tablesOf } from "../../src/contract/backup.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { notUnderstood, pagesOf, versionOf } from "../export/download.ts";
import { type Backup, rowsIn } from "../export/tables.ts";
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
export async function restore(api: Connection, backup: Backup, options: Options): Promise<Restored> {
  const { dryRun, replace, chunk } = options;
  const { version, tables } = backup;
  const workerVersion = await versionOf(api);
  if (version > workerVersion) {
    throw new CommandError(
      `This backup is of version ${version}, which the Worker is too old for. Deploy, and run this again.`,
    );
  }
  const work = await compare(api, backup, chunk);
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
      await send(api, "restore", { table, rows });
      written(rows.length);
    }
  }
  if (!dryRun && version < 3 && workerVersion >= 3) await send(api, "restore/derive", {});
  return { restored: all.length - unchanged, unchanged };
}

async function send(api: Connection, route: string, body: object): Promise<void> {
  await ask(api, route, body, Done).catch((error: unknown) => {
    if (!(error instanceof CommandError)) throw error;
    throw new CommandError(`${error.message}\nThe restore is not whole. Keep OIDC off, and run it again to go on.`);
  });
}

/** D1 is read in the backup's version, so that what the Worker has derived from an old backup is no difference. */
async function compare(api: Connection, backup: Backup, chunk: number): Promise<Comparison[]> {
  const read = progress("Reading D1");
  const comparisons: Comparison[] = [];
  const version = backup.version === 1 ? DEFAULT_VERSION : backup.version;
  for (const table of tablesOf(version)) {
    const isDerived = (field: string): boolean => version < 3 && table === "unlinkedIdentities" && field === "userId";
    const fields = fieldsOf(table, version).filter((field) => !isDerived(field));
    const present = new Set<string>();
    for await (const page of pagesOf(api, table, version, chunk)) {
      for (const row of rowsIn(table, page, notUnderstood)) present.add(digestOf(row, fields));
      read(page.length);
    }
    const isThere = Array.from<object, boolean>(
      backup.tables[table],
      (row) => present.size > 0 && present.delete(digestOf(row, fields)),
    );
    comparisons.push({ table, isThere, foreign: present.size });
  }
  return comparisons;
}

function digestOf(row: object, fields: string[]): string {
  return createHash("sha256").update(JSON.stringify(row, fields)).digest().toString("latin1", 0, 16);
}

function* without(rows: Iterable<object>, isLeftOut: boolean[]): Generator<object> {
  let at = 0;
  for (const row of rows) if (!isLeftOut[at++]) yield row;
}
