import { SECOND } from "../../src/lib/time.ts";
import type { Sqlite } from "./sqlite.ts";

/** The part of KV's binding that the Worker uses, in a table beside D1's. */
export class Kv {
  constructor(private readonly sqlite: Sqlite) {
    sqlite.exec(`
      CREATE TABLE IF NOT EXISTS _kv (key TEXT PRIMARY KEY, value TEXT NOT NULL, expires_at INTEGER) WITHOUT ROWID;
      CREATE INDEX IF NOT EXISTS _kv_expires_at ON _kv (expires_at)`);
  }

  async get(key: string, type: "text" | "json" = "text"): Promise<unknown> {
    const query = "SELECT value FROM _kv WHERE key = ? AND (expires_at IS NULL OR expires_at > ?)";
    const value = this.sqlite.query(query, [key, Date.now()]).values[0]?.[0];
    if (typeof value !== "string") return null;
    return type === "json" ? JSON.parse(value) : value;
  }

  async put(key: string, value: string, { expirationTtl }: { expirationTtl?: number } = {}): Promise<void> {
    const now = Date.now();
    const expiresAt = expirationTtl === undefined ? null : now + expirationTtl * SECOND;
    this.sqlite.transaction(() => {
      // Only a write makes the table grow, so this is the one place that needs to clear it.
      this.sqlite.query("DELETE FROM _kv WHERE expires_at <= ?", [now]);
      this.sqlite.query("INSERT OR REPLACE INTO _kv VALUES (?, ?, ?)", [key, value, expiresAt]);
    });
  }

  async delete(key: string): Promise<void> {
    this.sqlite.query("DELETE FROM _kv WHERE key = ?", [key]);
  }
}
