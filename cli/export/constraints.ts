import { createHash } from "node:crypto";
import { type Row, TABLE_NAMES, type TableName } from "../../src/contract/backup.ts";
import type { Tables } from "./tables.ts";

const UNIQUE: { [Name in TableName]: (keyof Row<Name>)[][] } = {
  erasures: [["issuer", "hash"]],
  unlinkedIdentities: [["issuer", "subject"]],
  endings: [["username"]],
  users: [["id"], ["subject"], ["email"], ["originEmailFolded"]],
  accounts: [["username"], ["userId"]],
  identities: [["issuer", "subject"]],
  departures: [["userId"]],
  events: [["id"], ["attempt"]],
};

/** What D1's constraints would refuse half way through a restore. It reads every row. */
export function faultIn(tables: Tables): string | undefined {
  for (const name of TABLE_NAMES) {
    const repeat = repeatIn(tables, name);
    if (repeat) return repeat;
  }
  const ids = new Set(Array.from(tables.users, ({ id }) => id));
  for (const table of [tables.accounts, tables.identities]) {
    for (const { userId } of table) {
      if (userId !== null && !ids.has(userId)) return `the user ${userId} is referred to, but missing`;
    }
  }
  return undefined;
}

/** Holding every key would take too much memory, so only those whose hashes meet are compared. */
function repeatIn(tables: Tables, name: TableName): string | undefined {
  const hashes = new Float64Array(Array.from(keysOf(tables, name), hashOf)).sort();
  const suspects = new Set(hashes.filter((hash, at) => hash === hashes[at - 1]));
  const seen = new Set<string>();
  for (const key of suspects.size > 0 ? keysOf(tables, name) : []) {
    if (seen.has(key)) return `two rows have the ${key}`;
    if (suspects.has(hashOf(key))) seen.add(key);
  }
  return undefined;
}

function* keysOf<Name extends TableName>(tables: Tables, name: Name): Generator<string> {
  for (const row of tables[name]) {
    for (const columns of UNIQUE[name]) {
      const values = JSON.stringify(columns.map((column) => row[column])).slice(1, -1);
      if (values !== "null") yield `${columns.join(" and ")} ${values}`;
    }
  }
}

function hashOf(key: string): number {
  return createHash("sha256").update(key).digest().readUIntBE(0, 6);
}
