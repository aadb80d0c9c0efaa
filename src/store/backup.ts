import { type Column, getTableColumns, getTableName, gt, inArray, is, type SQL, sql } from "drizzle-orm";
import { getTableConfig, SQLiteTable } from "drizzle-orm/sqlite-core";
import {
  type BackupVersion,
  DEFAULT_VERSION,
  fieldsOf,
  inReleasedWords,
  type Row,
  type TableName,
} from "../contract/backup.ts";
import { type Database, type Orm, read, write, writeReturning } from "./database.ts";
import { noteSwitchedOff } from "./reconcile.ts";
import * as schema from "./schema.ts";
import { insertAll } from "./sql.ts";

export const ALL_TABLES: SQLiteTable[] = Object.values(schema).filter((each) => is(each, SQLiteTable));

/** What a backup holds. The other tables are short-lived, or fill themselves again. */
export const TABLES: Record<TableName, SQLiteTable> = {
  erasures: schema.erasures,
  unlinkedIdentities: schema.unlinkedIdentities,
  endings: schema.endings,
  users: schema.users,
  accounts: schema.accounts,
  identities: schema.identities,
  departures: schema.departures,
  events: schema.events,
};

/** D1 stops a statement that runs for too long. */
const DELETED_AT_ONCE = 2000;

const rowid = sql<number>`rowid`;

export interface PageRequest {
  table: TableName;
  version: BackupVersion;
  after: number;
  limit: number;
}

/** `next` is the `after` of the following page. */
export async function readBackupPage(
  db: Database,
  { table, version, after, limit }: PageRequest,
): Promise<{ rows: object[]; next?: number }> {
  const wanted = fieldsOf(table, version);
  const columns = Object.values(getTableColumns(TABLES[table])).filter((column) => wanted.includes(fieldName(column)));
  const fields = Object.fromEntries(columns.map((column) => [fieldName(column), column]));
  const page = await read(db, `export.${table}`, (orm) =>
    orm
      .select({ position: rowid.as("position"), row: fields })
      .from(TABLES[table])
      .where(gt(rowid, after))
      .orderBy(rowid)
      .limit(limit),
  );
  // The columns were picked by the fields of that kind of row.
  const rows = page.map(({ row }) => row as Row<TableName>);
  return {
    rows: version === DEFAULT_VERSION ? rows.map((row) => inReleasedWords(table, row)) : rows,
    next: page[limit - 1]?.position,
  };
}

/** A plain insert: it fails whole on any row that is there already, and so never overwrites. */
export function restoreRows(db: Database, table: TableName, rows: object[]): Promise<void> {
  return write(db, `restore.${table}`, [
    (orm) => insertAll(orm, TABLES[table], rows, fieldName),
    // Lapses start afresh.
    (orm) => orm.delete(schema.watches),
    noteSwitchedOff(),
  ]);
}

/** Deletes some of what D1 holds, and says how many rows: none, once it is empty. */
export async function emptySome(db: Database): Promise<number> {
  // The only foreign keys are to users.
  for (const table of [...ALL_TABLES.filter((each) => each !== schema.users), schema.users]) {
    const key = keyOf(table);
    // D1 has DELETE with LIMIT, but the SQLite of `serve` does not.
    const some = (orm: Orm) => orm.select({ key }).from(table).limit(DELETED_AT_ONCE);
    const deleteSome = (orm: Orm) =>
      orm
        .delete(table)
        .where(inArray(sql`(${key})`, some(orm)))
        .returning({ one: sql`1` });
    const deleted = await writeReturning(db, `empty.${getTableName(table)}`, [], deleteSome, { repeatable: true });
    if (deleted.length > 0) return deleted.length;
  }
  return 0;
}

/** What tells a table's rows apart. Some tables have no rowid, and `guards` has no primary key. */
function keyOf(table: SQLiteTable): SQL {
  const { primaryKeys, columns } = getTableConfig(table);
  const key = primaryKeys[0]?.columns ?? columns.filter(({ primary }) => primary);
  return key.length > 0 ? sql.join(key, sql`, `) : sql`rowid`;
}

/** A column's name in the API and in backups, which stays when the code's name for it changes. */
function fieldName({ name }: Column): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}
