import { and, eq, getTableColumns, inArray, isNotNull, isNull, not, notInArray, sql } from "drizzle-orm";
import { SCANNED } from "../contract/limits.ts";
import type { Total } from "../rules/search.ts";
import { existsInGoToSocial, isStranded } from "./accounts.ts";
import { ALL_TABLES } from "./backup.ts";
import { type Database, type Orm, read, write } from "./database.ts";
import { countRows, totalOf } from "./paging.ts";
import { accounts, identities, users } from "./schema.ts";
import { anyRow, listOf, subquery } from "./sql.ts";

const MOST_STRANDED = 20;

/** Fails unless D1 answers. It reads one row at most. */
export async function pingDatabase(db: Database): Promise<void> {
  await read(db, "health.read", (orm) => orm.select({ id: users.id }).from(users).limit(1));
}

/** Fails if a migration is missing, since it names every column. It reads no row. */
export function checkSchema(db: Database): Promise<void> {
  // In a selection drizzle leaves out the table's name, and SQLite then takes a missing column for a string.
  const selects = ALL_TABLES.map((table) => (orm: Orm) => {
    const namesEveryColumn = and(...Object.values(getTableColumns(table)).map(isNull));
    return orm.select({ one: sql`1` }).from(table).where(namesEveryColumn).limit(0);
  });
  return write(db, "doctor.schema", selects, { repeatable: true });
}

export function countAccounts(db: Database): Promise<Total> {
  return totalOf(db, accounts, existsInGoToSocial);
}

export async function strandedNames(db: Database): Promise<string[]> {
  const rows = await read(db, "doctor.stranded", (orm) =>
    orm.select({ username: accounts.username }).from(accounts).where(isStranded).limit(MOST_STRANDED),
  );
  return rows.map(({ username }) => username);
}

/** Users who can get in only by being linked. It looks at the oldest, where an import puts them. */
export function countUnlinked(db: Database, passwordAccounts: string[]): Promise<number> {
  const oldest = subquery.select({ id: users.id, blockedAt: users.blockedAt }).from(users).limit(SCANNED).as("oldest");
  const withPassword = subquery
    .select({ id: accounts.userId })
    .from(accounts)
    .where(and(inArray(accounts.username, listOf(passwordAccounts)), isNotNull(accounts.userId)));
  const isUnlinked = and(
    isNull(oldest.blockedAt),
    not(anyRow(identities, eq(identities.userId, oldest.id))),
    notInArray(oldest.id, withPassword),
  );
  return countRows(db, sql`${oldest}`, isUnlinked);
}
