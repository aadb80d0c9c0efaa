import type { Variables } from "../config/read.ts";
import { settingsOf, signInFaultsIn } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import {
  ACCOUNT_CONFLICTS,
  accountConflictText,
  type ImportRow,
  isConflict,
  type RowResult,
} from "../contract/import.ts";
import { isOneOf } from "../contract/vocabulary.ts";
import { decideImport, type ImportContext } from "../rules/import.ts";
import { type Database, write } from "../store/database.ts";
import { newExternalId } from "../store/hand-offs.ts";
import { importStatements, readImportFacts } from "../store/import.ts";

export interface Import {
  rows: ImportRow[];
  /** Whose subjects the rows' `external_id` values are. */
  issuer?: string;
  dryRun?: boolean;
}

/** Writes all of the rows, or none if any is in conflict or a sign-in gets in between. */
export async function importRows(db: Database, env: Variables, { rows, issuer, dryRun }: Import): Promise<RowResult[]> {
  const { facts, unchanged } = await readImportFacts(db, rows, issuer);
  const decisions = decideImport(
    rows.flatMap((row, at) => (facts[at] ? { row, ...facts[at] } : [])),
    { linksByEmail: linksByEmailIn(env), newUserId: () => crypto.randomUUID(), newExternalId },
  );
  const changes = decisions.flatMap((decision) => decision.changes ?? []);
  if (!dryRun && changes.length > 0 && !decisions.some(isConflict)) {
    await write(db, "import.save", [unchanged, ...importStatements(changes, issuer)]);
  }
  return decisions.map(({ outcome, holder }) => ({ outcome, holder }));
}

/** The command line of 2077d28 has no words for the newer conflicts, but it prints a failure's message. */
export function inReleasedForm(rows: ImportRow[], results: RowResult[]): RowResult[] {
  return results.map(({ outcome, holder }, at) => {
    const username = rows[at]?.username ?? "";
    if (isOneOf(ACCOUNT_CONFLICTS, outcome)) {
      throw new Failure(
        "account_mismatch",
        `${username} cannot be imported. ${accountConflictText(outcome, username)}`,
      );
    }
    return { outcome, holder: holder && { ...holder, ownsBoth: undefined } };
  });
}

/** An import needs no provider, and without one nothing links. */
function linksByEmailIn(env: Variables): ImportContext["linksByEmail"] {
  if (signInFaultsIn(env).length > 0) return () => false;
  const { providers, passwordAccounts } = settingsOf(env);
  return (issuer, username) =>
    !passwordAccounts.includes(username) &&
    providers.some((provider) => provider.issuer === issuer && provider.linkByEmail !== "false");
}
