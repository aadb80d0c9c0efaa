import { type Column, getTableColumns, is, sql } from "drizzle-orm";
import { SQLiteTable } from "drizzle-orm/sqlite-core";
import {
  type BackupVersion,
  DEFAULT_VERSION,
  fieldsOf,
  inReleasedWords,
  type Row,
  type TableName,
} from "../contract/backup.ts";
import { type Database, select } from "../db/database.ts";
import * as schema from "../store/schema.ts";

const { accounts, endings, erasures, events, identities, unlinkedIdentities, users } = schema;

export const ALL_TABLES: SQLiteTable[] = Object.values(schema).filter((each) => is(each, SQLiteTable));

/** What a backup holds. The other tables are short-lived, or fill themselves again. */
export const TABLES = { users, accounts, identities, unlinkedIdentities, erasures, endings, events };

/** A column's name in the API and in backups, which stays when the code's name for it changes. */
export function wireName({ name }: Column): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** `next` is the `after` of the following page. */
export async function readPage(
  db: Database,
  name: TableName,
  version: BackupVersion,
  after: number,
  limit: number,
): Promise<{ rows: object[]; next?: number }> {
  const table = TABLES[name];
  const wanted = fieldsOf(name, version);
  const columns = Object.values<Column>(getTableColumns(table)).filter((column) => wanted.includes(wireName(column)));
  const fields = Object.fromEntries(columns.map((column) => [wireName(column), column]));
  const page = await select(
    db,
    { ...fields, rowid: sql<number>`rowid` },
    sql`from ${table} where rowid > ${after} order by rowid limit ${limit}`,
  );
  const rows = page.map(({ rowid: _, ...row }) => row as Row<TableName>);
  return {
    rows: version === DEFAULT_VERSION ? rows.map((row) => inReleasedWords(name, row)) : rows,
    next: page[limit - 1]?.rowid,
  };
}
