import { log } from "../../src/lib/log.ts";
import { reasonOf } from "../project/project-file.ts";
import type { Rows, Sqlite, SqlValue } from "./sqlite.ts";

// The part of D1's binding that the Worker and drizzle use, with D1's results and error texts.

const DISK_FAULTS = ["SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CORRUPT", "SQLITE_READONLY", "SQLITE_BUSY"];

type Row = Record<string, SqlValue>;

export interface D1Result {
  success: true;
  results: Row[];
  /** Unlike D1's, `rows_written` leaves out the rows of indexes. */
  meta: { changes: number; last_row_id: number; changed_db: boolean; rows_written: number };
}

export class D1 {
  constructor(private readonly sqlite: Sqlite) {}

  prepare(sql: string): D1Statement {
    return new D1Statement(this.sqlite, sql, []);
  }

  /** One transaction: if a statement fails, none of them has any effect. */
  async batch(statements: D1Statement[]): Promise<D1Result[]> {
    return asD1(() => this.sqlite.transaction(() => statements.map((statement) => statement.execute())));
  }
}

class D1Statement {
  constructor(
    private readonly sqlite: Sqlite,
    private readonly sql: string,
    private readonly parameters: SqlValue[],
  ) {}

  bind(...values: unknown[]): D1Statement {
    return new D1Statement(this.sqlite, this.sql, values.map(toSqlValue));
  }

  async all(): Promise<D1Result> {
    return asD1(() => this.execute());
  }

  run(): Promise<D1Result> {
    return this.all();
  }

  async first(column?: string): Promise<Row | SqlValue> {
    const [row] = (await this.all()).results;
    if (!row || column === undefined) return row ?? null;
    const value = row[column];
    if (value === undefined) throw new Error(`D1_COLUMN_NOTFOUND: Column not found (${column})`);
    return value;
  }

  async raw({ columnNames = false } = {}): Promise<SqlValue[][]> {
    const { columns, values } = asD1(() => this.sqlite.query(this.sql, this.parameters));
    return columnNames ? [columns, ...values] : values;
  }

  execute(): D1Result {
    const before = this.#counters();
    const rows = this.sqlite.query(this.sql, this.parameters);
    const after = this.#counters();
    const changes = after.changes - before.changes;
    return {
      success: true,
      results: toObjects(rows),
      meta: { changes, last_row_id: after.lastRowId, changed_db: changes > 0, rows_written: changes },
    };
  }

  #counters(): { changes: number; lastRowId: number } {
    const [[changes, lastRowId] = []] = this.sqlite.query("SELECT total_changes(), last_insert_rowid()").values;
    return { changes: Number(changes), lastRowId: Number(lastRowId) };
  }
}

function toObjects({ columns, values }: Rows): Row[] {
  return values.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index] ?? null])));
}

/** The driver ends the whole process when it meets a type that it does not know, so none may reach it. */
function toSqlValue(value: unknown): SqlValue {
  // The driver reads text only as far as a NUL, so the subject "a\0b" would come back as somebody else's "a".
  if (typeof value === "string" && value.includes("\0"))
    throw new Error("D1_TYPE_ERROR: Text with a NUL not supported");
  if (value === null || typeof value === "string" || typeof value === "number") return value;
  if (typeof value === "boolean") return Number(value);
  throw new Error(`D1_TYPE_ERROR: Type '${typeof value}' not supported`);
}

/** D1 ends its message with SQLite's primary result code, and repeats the message as the cause. */
function asD1<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const code = error instanceof Error && "code" in error ? /^SQLITE_[A-Z]+/.exec(String(error.code))?.[0] : undefined;
    const text = `${reasonOf(error)}: ${code ?? "SQLITE_ERROR"}`;
    // The Worker never repeats a database's words, so the operator would not learn of a full or failing disk.
    if (code && DISK_FAULTS.includes(code)) log("error", "sqlite_failed", { detail: text });
    throw new Error(`D1_ERROR: ${text}`, { cause: new Error(text) });
  }
}
