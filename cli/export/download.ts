import {
  BackupPage,
  type BackupVersion,
  DEFAULT_VERSION,
  LATEST_VERSION,
  type TableName,
  tablesOf,
} from "../../src/contract/backup.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import type { Span, Spool } from "../spool.ts";
import { printable, progress } from "../terminal.ts";
import { faultIn } from "./constraints.ts";
import { type Backup, checked, type Tables } from "./tables.ts";

const TRIES = 3;

export interface Download {
  chunk: number;
  events: boolean;
}

/** Pages are no snapshot, so a reading that a change has left unfit to restore is made again. */
export async function downloadBackup(api: Connection, spool: Spool, options: Download): Promise<Backup> {
  const version = await versionOf(api);
  for (let tries = 1; ; tries++) {
    const tables = await readOnce(api, spool, version, options);
    const fault = faultIn(tables);
    if (!fault) return { version, tables };
    if (tries === TRIES) throw new CommandError(printable(`D1 kept changing while it was read: ${fault}. Try again.`));
  }
}

/** The latest version that the Worker has. Before an upgrade is deployed, that is not this command's. */
export async function versionOf(api: Connection): Promise<BackupVersion> {
  const { version } = await ask(api, "export", { table: "erasures", version: LATEST_VERSION, limit: 1 }, BackupPage);
  return version ?? DEFAULT_VERSION;
}

export async function* pagesOf(
  api: Connection,
  table: TableName,
  version: BackupVersion,
  limit: number,
): AsyncGenerator<unknown[]> {
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page: BackupPage = await ask(api, "export", { table, version, after, limit }, BackupPage);
    yield page.rows;
    after = page.next;
  }
}

export function notUnderstood(where: string): Error {
  return new CommandError(
    printable(`This command does not understand ${where} in D1. Use the same version as the Worker.`),
  );
}

async function readOnce(
  api: Connection,
  spool: Spool,
  version: BackupVersion,
  { chunk, events }: Download,
): Promise<Tables> {
  const read = progress("Reading D1");
  const pages = new Map<TableName, Span[]>();
  // Backwards: a user who signs up meanwhile is then not referred to and missing, and no new refusal is missed.
  for (const table of tablesOf(version)
    .toReversed()
    .filter((name) => events || name !== "events")) {
    const spans: Span[] = [];
    for await (const rows of pagesOf(api, table, version, chunk)) {
      spans.push(spool.append(Buffer.from(JSON.stringify(rows))));
      read(rows.length);
    }
    pages.set(table, spans);
  }
  return checked(function* (table) {
    for (const span of pages.get(table) ?? []) yield* JSON.parse(spool.read(span).toString());
  }, notUnderstood);
}
