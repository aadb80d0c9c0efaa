import { closeSync, fchmodSync, mkdirSync, openSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type Libsql from "libsql";
import { CommandError } from "../command-error.ts";
import { packageRoot } from "../package.ts";
import { reasonOf } from "../project/project-file.ts";

export const DATABASE_FILE = "gts-edge-auth.sqlite";
const LOCK_FILE = "serve.lock";

/** How long to wait for another program that writes to the file, such as the `sqlite3` shell. */
const BUSY_TIMEOUT = 5000;

/** The driver frees a statement only when it is garbage collected, so each one is prepared once and kept. */
const KEPT_STATEMENTS = 200;

export type SqlValue = string | number | Buffer | null;

export interface Rows {
  columns: string[];
  values: SqlValue[][];
}

/** One connection. Every call is synchronous, so two transactions can never interleave. */
export class Sqlite {
  readonly #database: Libsql.Database;
  readonly #statements = new Map<string, { statement: Libsql.Statement; columns: string[] }>();

  constructor(path: string, timeout = BUSY_TIMEOUT) {
    // A native module cannot be bundled, so it is loaded from where the package is installed.
    const Database: typeof Libsql = createRequire(import.meta.url)("libsql");
    this.#database = new Database(path, { timeout });
  }

  query(sql: string, parameters: SqlValue[] = []): Rows {
    const { statement, columns } = this.#prepare(sql);
    return { columns, values: statement.all(parameters) as SqlValue[][] };
  }

  /** Runs any number of statements, and keeps none of them. */
  exec(sql: string): void {
    this.#database.exec(sql);
  }

  transaction<Result>(work: () => Result): Result {
    this.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      // After some faults, such as a full disk, SQLite has rolled back already.
      if (this.#database.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #prepare(sql: string): { statement: Libsql.Statement; columns: string[] } {
    let prepared = this.#statements.get(sql);
    if (!prepared) {
      const statement = this.#database.prepare(sql);
      const columns = statement.columns().map(({ name }) => name);
      prepared = { statement: columns.length > 0 ? statement.raw() : statement, columns };
    }
    // A map keeps its keys in order of insertion, so the first one is the least recently used.
    this.#statements.delete(sql);
    this.#statements.set(sql, prepared);
    const [oldest = ""] = this.#statements.keys();
    if (this.#statements.size > KEPT_STATEMENTS) this.#statements.delete(oldest);
    return prepared;
  }
}

export interface DataFolder {
  sqlite: Sqlite;
  close(): void;
}

/** Creates the folder and its database if they are missing, locks the folder, and migrates the database. */
export function openDataFolder(folder: string, migrations = join(packageRoot, "migrations")): DataFolder {
  const lock = lockFolder(folder);
  const path = join(folder, DATABASE_FILE);
  try {
    const sqlite = new Sqlite(createPrivateFile(path));
    // FULL makes each commit reach the disk before it is confirmed, so that it also survives a power cut.
    sqlite.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON");
    migrate(sqlite, migrations);
    return {
      sqlite,
      close() {
        // This leaves everything in the one file, so that a copy of a stopped server's file is complete.
        sqlite.exec("PRAGMA wal_checkpoint(TRUNCATE)");
        sqlite.close();
        lock.close();
      },
    };
  } catch (error) {
    lock.close();
    throw new CommandError(`Cannot use the database ${path}: ${reasonOf(error)}`);
  }
}

/**
 * Node has no file locks, but SQLite does, and the system releases them even after `kill -9`. The lock has a file of
 * its own, so that a backup can read the database meanwhile.
 */
function lockFolder(folder: string): Sqlite {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const lock = new Sqlite(createPrivateFile(join(folder, LOCK_FILE)), 0);
    lock.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
    return lock;
  } catch (error) {
    if (reasonOf(error).includes("database is locked")) {
      throw new CommandError(`Another \`serve\` is using ${folder}. Stop that one first, or give another --data.`);
    }
    throw new CommandError(`Cannot write to the data folder ${folder}: ${reasonOf(error)}`);
  }
}

/** SQLite gives its `-wal` and `-shm` files the same mode. A file that was restored from a backup gets it too. */
function createPrivateFile(path: string): string {
  const file = openSync(path, "a", 0o600);
  try {
    fchmodSync(file, 0o600);
  } finally {
    closeSync(file);
  }
  return path;
}

/** `user_version` counts the files that have been applied. Each file is one transaction, as it is on D1. */
function migrate(sqlite: Sqlite, directory: string): void {
  const files = readdirSync(directory).filter((file) => file.endsWith(".sql"));
  const applied = Number(sqlite.query("PRAGMA user_version").values[0]?.[0]);
  for (const [index, file] of files.sort().entries()) {
    if (index < applied) continue;
    sqlite.transaction(() => {
      sqlite.exec(readFileSync(join(directory, file), "utf8"));
      sqlite.exec(`PRAGMA user_version = ${index + 1}`);
    });
  }
}
