import * as v from "valibot";
import { Rows } from "../../src/admin/api/shapes.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { printable, progress } from "../terminal.ts";
import { faultIn, TABLE_NAMES, Tables } from "./backup.ts";

const TRIES = 3;

/** Pages are no snapshot, so a reading that a change has left unfit to restore is made again. */
export async function downloadTables(api: Connection, chunk: number, withEvents = true): Promise<Tables> {
  for (let tries = 1; ; tries++) {
    const tables = await readOnce(api, chunk, withEvents);
    const fault = faultIn(tables);
    if (!fault) return tables;
    if (tries === TRIES) throw new CommandError(printable(`D1 kept changing while it was read: ${fault}. Try again.`));
  }
}

async function readOnce(api: Connection, limit: number, withEvents: boolean): Promise<Tables> {
  const read = progress("Reading D1");
  const tables: Record<string, unknown[]> = {};
  // Backwards: a user who signs up meanwhile is then not referred to and missing, and no new refusal is missed.
  for (const table of TABLE_NAMES.toReversed()) {
    const rows: unknown[] = [];
    let after: number | undefined = withEvents || table !== "events" ? 0 : undefined;
    while (after !== undefined) {
      const page: v.InferOutput<typeof Rows> = await ask(api, "export", { table, after, limit }, Rows);
      rows.push(...page.rows);
      read(page.rows.length);
      after = page.next;
    }
    tables[table] = rows;
  }
  const result = v.safeParse(Tables, tables, { abortEarly: true });
  if (result.success) return result.output;
  throw new CommandError(
    `This command does not understand ${v.getDotPath(result.issues[0])} in D1. Use the same version as the Worker.`,
  );
}
