import { sql } from "drizzle-orm";
import { Failure } from "../../contract/errors.ts";
import { count, type Database, select, transact } from "../../db/database.ts";
import { erasures, identities, unlinkedIdentities } from "../../store/schema.ts";
import { recordOrAbort } from "./operator.ts";

const MOVED = [
  [identities, identities.subject],
  [unlinkedIdentities, unlinkedIdentities.subject],
  [erasures, erasures.hash],
] as const;

export interface Move {
  /** Identities, unlinked identities and erasures that were under the old issuer. */
  found: number;
  /** Some of the subjects that mean one thing under the old issuer and another under the new. Any stops the move. */
  clashes: string[];
}

/** For a provider that has changed its address and kept its subjects. */
export async function moveIssuer(db: Database, { from, to }: { from: string; to: string }): Promise<Move> {
  if (from === to) throw new Failure("invalid_request", "The two issuers are the same.");
  // A subject that has signed up afresh since its unlink counts as that new user's.
  const clashing = sql`(
    select subject from (
      select issuer, subject, user_id from identities union all
      select issuer, subject, '' from unlinked_identities gone
      where not exists (select 1 from identities where issuer = gone.issuer and subject = gone.subject))
    where issuer in (${from}, ${to}) group by subject having min(user_id) != max(user_id) limit 20)`;
  const clashes = await select(db, { subject: sql<string>`subject` }, sql`from ${clashing}`);
  let found = 0;
  for (const [table] of MOVED) found += await count(db, table, sql`issuer = ${from}`);

  if (found > 0 && clashes.length === 0) {
    await transact(db, [
      recordOrAbort({ kind: "issuer_moved", issuer: to, detail: from }, sql`not exists ${clashing}`),
      ...MOVED.flatMap(([table, key]) => [
        // Someone who has signed in at the new address already has the fresher row.
        sql`delete from ${table} where issuer = ${from} and ${key} in (select ${key} from ${table} where issuer = ${to})`,
        sql`update ${table} set issuer = ${to} where issuer = ${from}`,
      ]),
      // The provider may not take a refresh token from its old address.
      sql`update or ignore checks set issuer = ${to}, excuse = 'paused' where issuer = ${from}`,
      sql`delete from checks where issuer = ${from}`,
    ]);
  }
  return { found, clashes: clashes.map(({ subject }) => subject) };
}
