import * as v from "valibot";
import { RowResults } from "../../src/contract/api.ts";
import { CONFLICTS, type IMPORTED, type RowResult } from "../../src/contract/import.ts";
import { isOneOf } from "../../src/contract/vocabulary.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { count, progress, warn } from "../terminal.ts";
import { chunksOf } from "./chunks.ts";
import { type Problem, Problems } from "./entries.ts";
import { commandWith, type Move, withMoves } from "./moves.ts";
import { type Listed, repeatedAddresses } from "./rows.ts";

export type Tally = Record<(typeof IMPORTED)[number], number>;

type Result = Listed & RowResult;

export interface LoadOptions {
  issuer?: string;
  dryRun?: boolean;
  chunk: number;
  move?: Move[];
  /** The words that repeat this import, but for its moves. */
  again: string[];
}

/** Tries every row against D1 before it writes any. */
export async function loadUsers(api: Connection, listed: Listed[], options: LoadOptions): Promise<Tally> {
  const { issuer, chunk } = options;
  const tally: Tally = { created: 0, updated: 0, reserved: 0, unchanged: 0, erased: 0, moved: 0, vacated: 0 };
  const submit = async (some: Listed[], dryRun: boolean): Promise<Result[]> => {
    const body = { rows: some.map(({ row }) => row), issuer, dryRun };
    const results = await ask(api, "import", body, v.pipe(RowResults, v.length(some.length)));
    return some.flatMap((each, at) => (results[at] ? { ...each, ...results[at] } : []));
  };

  const results: Result[] = [];
  const checked = progress("Checking", listed.length);
  for (const some of chunksOf(withMoves(listed, options.move ?? []), chunk)) {
    results.push(...(await submit(some, true)));
    checked(some.length);
  }
  insistOnNoConflict(results, options);
  for (const { outcome } of results) if (!isOneOf(CONFLICTS, outcome)) tally[outcome]++;
  if (options.dryRun) return tally;

  const due = results.filter(({ outcome }) => !isOneOf(["unchanged", "erased", "vacated"], outcome));
  let done = 0;
  const written = progress("Writing", due.length);
  const soFar = (): string => `Stopped after writing ${count(done, "row")} of ${due.length}. Run it again to go on.`;
  for (const some of chunksOf(due, chunk)) {
    const outcomes = await submit(some, false).catch((error: unknown) => {
      throw error instanceof CommandError ? new CommandError(`${error.message}\n${soFar()}`) : error;
    });
    const late = outcomes.filter(({ outcome }) => isOneOf(CONFLICTS, outcome));
    if (late.length > 0) throw new Problems(late.map(problemOf), `D1 has changed since the check. ${soFar()}`);
    for (const { row } of outcomes.filter(({ outcome }) => outcome === "moved")) {
      warn(
        `note: their next sign-in opens ${row.username}. Apps stay signed in to ${row.moveFrom} until you run gotosocial admin account disable --username ${row.moveFrom}, and restart. That keeps its posts; suspending would delete them.`,
      );
    }
    done += some.length;
    written(some.length);
  }
  return tally;
}

function insistOnNoConflict(results: Result[], { again, move = [] }: LoadOptions): void {
  const repeats = repeatedAddresses(results.filter(({ outcome, holder }) => !holder && outcome !== "vacated"));
  const told = new Set(repeats.map(({ where }) => where));
  const conflicts = results.filter(({ outcome, where }) => isOneOf(CONFLICTS, outcome) && !told.has(where));
  const idle = results
    .filter(({ row, outcome }) => row.moveFrom && (outcome === "created" || outcome === "reserved"))
    .map(({ where, row }) => ({
      where,
      message: `${row.moveFrom} does not hold ${row.username}'s address, so is not moved.`,
    }));
  const problems = [...repeats, ...conflicts.map(problemOf), ...idle];
  if (problems.length === 0) return;

  const moves = conflicts.flatMap(({ row, holder }) =>
    holder?.username && holder.mayMove ? { from: holder.username, to: row.username } : [],
  );
  const error = new Problems(problems);
  if (moves.length > 0)
    error.message += `\nTo give them their old account, and leave the second with its posts, run: ${commandWith(again, [...move, ...moves])}`;
  throw error;
}

function problemOf({ where, row, outcome, holder }: Result): Problem {
  const say = (message: string): Problem => ({ where, message: `${row.username}: ${message}` });
  if (!holder) return say("an earlier row is the same person's too, by subject or identity. Leave one of them out.");
  const what = outcome === "email_in_use" ? `the address ${row.email}` : `the external_id ${row.external_id}`;
  if (!holder.username) {
    return say(
      `${what} is held by a sign-in that never finished. Their next one settles it. Will there be none? Run: gts-edge-auth users forget ${holder.id}`,
    );
  }
  if (holder.mayMove) return say(`${what} is held by ${holder.username}, who has proven it. That is a second account.`);
  if (row.moveFrom) {
    return say(
      `${what} is held by ${holder.username}. A move needs the address proven at a provider that links by email, and an account that is nobody's here and not in PASSWORD_ACCOUNTS.`,
    );
  }
  const advice =
    outcome === "identity_in_use"
      ? "Check --issuer. If the link is wrong, remove it with users unlink."
      : "If theirs has changed in GoToSocial, import their row alone first. Otherwise leave this row out.";
  return say(`${what} is held by ${holder.username}. ${advice}`);
}
