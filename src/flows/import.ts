import type { Variables } from "../config/read.ts";
import { settingsOf, signInFaultsIn } from "../config/settings.ts";
import type { ImportRow, RowResult } from "../contract/import.ts";
import { decideImport, type ImportContext, isConflict } from "../rules/import.ts";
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

/** An import needs no provider, and without one nothing links. */
function linksByEmailIn(env: Variables): ImportContext["linksByEmail"] {
  if (signInFaultsIn(env).length > 0) return () => false;
  const { providers, passwordAccounts } = settingsOf(env);
  return (issuer, username) =>
    !passwordAccounts.includes(username) &&
    providers.some((provider) => provider.issuer === issuer && provider.linkByEmail !== "false");
}
