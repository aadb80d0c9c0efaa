import * as v from "valibot";
import { type BackupVersion, ROWS, type Row, TABLE_NAMES, type TableName } from "../../src/contract/backup.ts";

/** Each table is read afresh, from disk, whenever it is iterated. */
export type Tables = { [Name in TableName]: Iterable<Row<Name>> };

/** What an earlier version lacks is filled in: a field with null, and a table with no rows. */
export interface Backup {
  version: BackupVersion;
  tables: Tables;
}

type Refuse = (where: string, why: string) => Error;

/** Tables that check each row as it is read. */
export function checked(itemsOf: (name: TableName) => Iterable<unknown>, refuse: Refuse): Tables {
  const table = (name: TableName) => ({ [Symbol.iterator]: () => rowsIn(name, itemsOf(name), refuse) });
  // TypeScript cannot follow each name to its own kind of row.
  return Object.fromEntries(TABLE_NAMES.map((name) => [name, table(name)])) as unknown as Tables;
}

/** Equal rows come out with equal JSON, whatever the order of their keys was. */
export function* rowsIn<Name extends TableName>(
  name: Name,
  items: Iterable<unknown>,
  refuse: Refuse,
): Generator<Row<Name>> {
  let at = 0;
  for (const item of items) {
    const { success, output, issues } = v.safeParse(ROWS.entries[name], item, { abortEarly: true });
    if (!success) throw refuse([name, at, v.getDotPath(issues[0]) ?? []].flat().join("."), issues[0].message);
    // TypeScript cannot follow the name to its own kind of row.
    yield output as Row<Name>;
    at++;
  }
}
