import { type Row, TABLE_NAMES, type TableName, type Tables } from "./tables.ts";

const UNIQUE: { [Name in TableName]: (keyof Row<Name>)[][] } = {
  erasures: [["issuer", "hash"]],
  unlinkedIdentities: [["issuer", "subject"]],
  endings: [["username"]],
  users: [["id"], ["subject"], ["email"], ["originEmailFolded"]],
  accounts: [["username"], ["userId"]],
  identities: [["issuer", "subject"]],
  events: [["id"], ["attempt"]],
};

/** What D1's constraints would refuse half way through a restore. It reads every row, and holds one table's keys. */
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

function repeatIn<Name extends TableName>(tables: Tables, name: Name): string | undefined {
  const keys = UNIQUE[name].map((columns) => ({ columns, seen: new Set<unknown>() }));
  for (const row of tables[name]) {
    for (const { columns, seen } of keys) {
      const values = columns.map((column) => row[column]);
      const key = values.length === 1 ? values[0] : JSON.stringify(values);
      if (seen.has(key)) return `two rows have the ${columns.join(" and ")} ${JSON.stringify(values).slice(1, -1)}`;
      if (key !== null) seen.add(key);
    }
  }
  return undefined;
}
