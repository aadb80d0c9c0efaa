import { and, count, eq, inArray, max, min, ne, not, type SQL, sql } from "drizzle-orm";
import { type SQLiteColumn, type SQLiteTable, unionAll } from "drizzle-orm/sqlite-core";
import { type Database, readFacts, type Snapshot, type Statement } from "./database.ts";
import { checks, erasures, identities, unlinkedIdentities } from "./schema.ts";
import { anyRow, jsonObject, jsonRows, subquery } from "./sql.ts";

export interface IssuerMove {
  from: string;
  to: string;
}

interface MoveFacts {
  /** How many identities, unlinked identities and erasures are under the old issuer. */
  found: number;
  /** Some of the subjects that mean one thing under the old issuer and another under the new. */
  clashes: { subject: string }[];
}

const MOST_CLASHES = 20;

type IssuerTable = SQLiteTable & { issuer: SQLiteColumn };

/** Each table, with the column that tells its rows of one issuer apart. */
const MOVED: [IssuerTable, SQLiteColumn][] = [
  [identities, identities.subject],
  [unlinkedIdentities, unlinkedIdentities.subject],
  [erasures, erasures.hash],
];

export function readMoveFacts(db: Database, { from, to }: IssuerMove): Promise<Snapshot<MoveFacts>> {
  const counts = MOVED.map(([table]) => subquery.select({ rows: count() }).from(table).where(eq(table.issuer, from)));

  // A subject that has signed up afresh since its unlink counts as that new user's.
  const isLinkedAgain = anyRow(
    identities,
    and(eq(identities.issuer, unlinkedIdentities.issuer), eq(identities.subject, unlinkedIdentities.subject)),
  );
  const owners = unionAll(
    subquery
      .select({ subject: identities.subject, userId: identities.userId })
      .from(identities)
      .where(inArray(identities.issuer, [from, to])),
    subquery
      .select({ subject: unlinkedIdentities.subject, userId: sql<string>`''` })
      .from(unlinkedIdentities)
      .where(and(inArray(unlinkedIdentities.issuer, [from, to]), not(isLinkedAgain))),
  ).as("owners");
  const clashing = subquery
    .select({ subject: owners.subject })
    .from(owners)
    .groupBy(owners.subject)
    .having(ne(min(owners.userId), max(owners.userId)))
    .limit(MOST_CLASHES)
    .as("clashing");

  const facts = jsonObject({
    found: sql<number>`${sql.join(counts, sql` + `)}`,
    clashes: jsonRows({ subject: clashing.subject }, (select) => select.from(clashing)),
  });
  return readFacts(db, "move-issuer.read", facts);
}

export function moveStatements(move: IssuerMove): Statement[] {
  return [
    ...MOVED.flatMap(([table, key]) => moveRows(table, key, move)),
    // The provider may not take a refresh token from its old address.
    ...moveRows(checks, checks.subject, move, { excuse: "paused" }),
  ];
}

/** Someone who has signed in at the new address already has the fresher row, which stays. */
function moveRows(table: IssuerTable, key: SQLiteColumn, { from, to }: IssuerMove, more = {}): Statement[] {
  const isOld: SQL = eq(table.issuer, from);
  const alreadyMoved = subquery.select({ key }).from(table).where(eq(table.issuer, to));
  return [
    (orm) => orm.delete(table).where(and(isOld, inArray(key, alreadyMoved))),
    (orm) =>
      orm
        .update(table)
        .set({ issuer: to, ...more })
        .where(isOld),
  ];
}
