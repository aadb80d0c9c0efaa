import * as v from "valibot";
import { RowResults } from "../../src/admin/api/shapes.ts";
import { isOneOf } from "../../src/db/vocabulary.ts";
import { CONFLICTS, type IMPORTED, type RowResult } from "../../src/transfer/import-row.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { count, progress } from "../terminal.ts";
import { chunksOf } from "./chunks.ts";
import { type Problem, Problems } from "./entries.ts";
import type { Listed } from "./rows.ts";

export type Tally = Record<(typeof IMPORTED)[number], number>;

export interface LoadOptions {
  issuer?: string;
  dryRun?: boolean;
  chunk: number;
}

/** Tries every row against D1 before it writes any. */
export async function loadUsers(api: Connection, listed: Listed[], options: LoadOptions): Promise<Tally> {
  const { issuer, chunk } = options;
  const tally: Tally = { created: 0, updated: 0, reserved: 0, unchanged: 0, erased: 0 };
  const submit = async (some: Listed[], dryRun: boolean): Promise<(Listed & RowResult)[]> => {
    const body = { rows: some.map(({ row }) => row), issuer, dryRun };
    const results = await ask(api, "import", body, v.pipe(RowResults, v.length(some.length)));
    return some.flatMap((each, at) => (results[at] ? { ...each, ...results[at] } : []));
  };

  const due: Listed[] = [];
  const conflicts: Problem[] = [];
  const checked = progress("Checking", listed.length);
  for (const some of chunksOf(listed, chunk)) {
    for (const result of await submit(some, true)) {
      const { outcome, where, row } = result;
      if (isOneOf(CONFLICTS, outcome)) conflicts.push(problemOf(result));
      else tally[outcome]++;
      if (outcome !== "unchanged" && outcome !== "erased") due.push({ where, row });
    }
    checked(some.length);
  }
  if (conflicts.length > 0) throw new Problems(conflicts);
  if (options.dryRun) return tally;

  let done = 0;
  const written = progress("Writing", due.length);
  const soFar = (): string => `Stopped after writing ${count(done, "row")} of ${due.length}. Run it again to go on.`;
  for (const some of chunksOf(due, chunk)) {
    const results = await submit(some, false).catch((error: unknown) => {
      throw error instanceof CommandError ? new CommandError(`${error.message}\n${soFar()}`) : error;
    });
    const late = results.filter(({ outcome }) => isOneOf(CONFLICTS, outcome));
    if (late.length > 0) throw new Problems(late.map(problemOf), `D1 has changed since the check. ${soFar()}`);
    done += some.length;
    written(some.length);
  }
  return tally;
}

function problemOf({ where, row, outcome, holder }: Listed & RowResult): Problem {
  const say = (message: string): Problem => ({ where, message: `${row.username}: ${message}` });
  if (!holder) return say("an earlier row is the same person's too, by subject or identity. Leave one of them out.");
  const what = outcome === "email_in_use" ? `the address ${row.email}` : `the external_id ${row.external_id}`;
  if (!holder.username) {
    return say(`${what} is held by a sign-in that never got an account. Run: gts-edge-auth users forget ${holder.id}`);
  }
  const advice =
    outcome === "identity_in_use"
      ? "Check --issuer. If the link is wrong, remove it with users unlink."
      : "If theirs has changed in GoToSocial, import their row alone first. Otherwise leave this row out.";
  return say(`${what} is held by ${holder.username}. ${advice}`);
}
