import * as v from "valibot";
import {
  BACKUP_VERSIONS,
  fieldsOf,
  LATEST_VERSION,
  TABLE_NAMES,
  type TableName,
  tablesOf,
} from "../../src/contract/backup.ts";
import { CommandError } from "../command-error.ts";
import { printable } from "../terminal.ts";
import { faultIn } from "./constraints.ts";
import { type Backup, checked } from "./tables.ts";

// The backup format. Later releases must read every version of it. Its rows are in src/contract/backup.ts.

export const FORMAT = "gts-edge-auth-backup";

/** Version 1 has no others, so any other that is absent is empty. */
const ALWAYS: TableName[] = ["erasures", "unlinkedIdentities", "users", "accounts", "identities", "events"];

/** A backup whose lists have each been replaced by `[its number]`, since they need not fit in memory. */
const Head = v.object({
  version: v.picklist(BACKUP_VERSIONS),
  exportedAt: v.string(),
  tables: v.record(v.picklist(TABLE_NAMES), v.strictTuple([v.number()])),
});

export function isBackup(value: unknown): value is { version?: unknown } {
  return v.is(v.object({ format: v.literal(FORMAT) }), value);
}

export function damaged(fault: string): Error {
  return new CommandError(printable(`The backup is damaged: ${fault}. Nothing was written.`));
}

/** Checks the whole backup. `itemsOf` reads the list of that number. */
export function readBackup(value: { version?: unknown }, itemsOf: (list: number) => Iterable<unknown>): Backup {
  if (Number(value.version) > LATEST_VERSION) {
    throw new CommandError(`This backup is of version ${Number(value.version)}. Upgrade gts-edge-auth to restore it.`);
  }
  const head = v.safeParse(Head, value, { abortEarly: true });
  if (!head.success) throw damaged(`${v.getDotPath(head.issues[0])}: ${head.issues[0].message}`);
  const lists = head.output.tables;
  const absent = ALWAYS.find((name) => !lists[name]);
  if (absent) throw damaged(`tables.${absent} is missing`);

  const tables = checked(
    (name) => (lists[name] ? itemsOf(lists[name][0]) : []),
    (where, why) => damaged(`tables.${where}: ${why}`),
  );
  const fault = faultIn(tables);
  if (fault) throw damaged(fault);
  return { version: head.output.version, tables };
}

/** JSON with a row on each line, which suits grep and diff. */
export function* writeBackup({ version, tables }: Backup): Generator<string> {
  const head = JSON.stringify({ format: FORMAT, version, exportedAt: new Date().toISOString() });
  yield `${head.slice(0, -1)},"tables":{`;
  for (const [at, name] of tablesOf(version).entries()) {
    yield `${at > 0 ? "," : ""}\n"${name}":[`;
    const fields = fieldsOf(name, version);
    let rows = 0;
    for (const row of tables[name]) yield `${rows++ > 0 ? "," : ""}\n${printable(JSON.stringify(row, fields))}`;
    yield "\n]";
  }
  yield "\n}}\n";
}
