import { and, eq, inArray, isNotNull, isNull, not, or, type SQL, sql } from "drizzle-orm";
import { alias, type SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { ImportRow } from "../contract/import.ts";
import { OWN_PREFIX, type Role } from "../contract/vocabulary.ts";
import { hash } from "../lib/crypto.ts";
import { foldEmail } from "../lib/text.ts";
import type { RowChanges, RowFacts } from "../rules/import.ts";
import { existsInGoToSocial, vacateAccounts } from "./accounts.ts";
import { type Database, readFacts, type Snapshot, type Statement } from "./database.ts";
import { OPERATOR } from "./events.ts";
import { accounts, erasures, events, identities, unlinkedIdentities, users } from "./schema.ts";
import { anyRow, insertAll, jsonFlag, jsonRow, jsonRows, listOf } from "./sql.ts";
import { rewindCursors } from "./usernames.ts";

/** One row of the list, which goes to D1 as a JSON array. `subjectHash` is null unless the row may be an identity. */
const listed = {
  username: sql`(listed.value ->> 0)`,
  email: sql`(listed.value ->> 1)`,
  externalId: sql`(listed.value ->> 2)`,
  subjectHash: sql`(listed.value ->> 3)`,
};

/** The account with the row's name, and the identity with the row's subject. */
const named = alias(accounts, "named");
const linked = alias(identities, "linked");

const accountFields = {
  status: accounts.status,
  userId: accounts.userId,
  accountId: accounts.accountId,
  vacatedBy: accounts.vacatedBy,
};

const isOwnIdentity = eq(identities.userId, users.id);

/** An account can be unconfirmed again, and an identity unlinked, so neither sign is enough alone. */
const hasSignedIn = or(
  eq(accounts.status, "confirmed"),
  isNotNull(users.unlinkedAt),
  anyRow(identities, and(isOwnIdentity, isNotNull(identities.lastSignInAt))),
);

const holders = jsonRows(
  {
    id: users.id,
    username: sql<string | null>`iif(${existsInGoToSocial}, ${accounts.username}, null)`,
    reservation: sql<string | null>`iif(${existsInGoToSocial}, null, ${accounts.username})`,
    // The first release marked an offer by writing the role.
    isOffered: jsonFlag(sql`coalesce(${accounts.offeredAt}, ${users.legacyRole}) is not null`),
    externalId: users.externalId,
    email: users.email,
    emailProven: users.emailProven,
    originEmail: users.originEmail,
    reportedRole: sql<Role | null>`iif(${accounts.appliedAt} > ${accounts.reportedAt}, null, ${accounts.reportedRole})`,
    hasSignedIn: jsonFlag(sql`${hasSignedIn}`),
    hasIdentity: jsonFlag(eq(users.id, linked.userId)),
    provenAt: jsonRows({ issuer: identities.issuer }, (select) =>
      select.from(identities).where(and(isOwnIdentity, eq(identities.provenEmail, listed.email))),
    ),
  },
  (select) =>
    select
      .from(users)
      .leftJoin(accounts, eq(accounts.userId, users.id))
      .where(
        or(
          inArray(users.id, sql`(${named.userId}, ${named.vacatedBy}, ${linked.userId})`),
          eq(users.externalId, listed.externalId),
          eq(users.email, listed.email),
          eq(users.originEmailFolded, listed.email),
        ),
      ),
);

/** The facts of each row, in the order of the rows. `issuer` is whose subjects the rows' external ids are. */
export async function readImportFacts(db: Database, rows: ImportRow[], issuer = ""): Promise<Snapshot<RowFacts[]>> {
  const keys = await Promise.all(
    rows.map(async ({ username, email, external_id: externalId }) => {
      const isSubject = issuer && externalId && !externalId.startsWith(OWN_PREFIX);
      return [username, email && foldEmail(email), externalId, isSubject ? await hash(externalId) : null];
    }),
  );
  const isListedIdentity = (table: { issuer: SQLiteColumn; subject: SQLiteColumn }): SQL | undefined =>
    and(isNotNull(listed.subjectHash), eq(table.issuer, issuer), eq(table.subject, listed.externalId));
  const mayLink = and(
    isNotNull(listed.subjectHash),
    isNull(linked.userId),
    not(anyRow(unlinkedIdentities, isListedIdentity(unlinkedIdentities))),
    not(anyRow(erasures, and(eq(erasures.issuer, issuer), eq(erasures.hash, listed.subjectHash)))),
  );
  const account = jsonRow(accountFields, (select) =>
    select.from(accounts).where(and(eq(accounts.username, listed.username), existsInGoToSocial)),
  );
  const facts = jsonRows({ account, mayLink: jsonFlag(sql`${mayLink}`), holders }, (select) =>
    select
      .from(sql`json_each(${JSON.stringify(keys)}) listed`)
      .leftJoin(named, eq(named.username, listed.username))
      .leftJoin(linked, isListedIdentity(linked)),
  );
  return readFacts(db, "import.read", facts);
}

/** One statement for each table, however many rows there are. */
export function importStatements(changes: RowChanges[], issuer?: string): Statement[] {
  const now = Date.now();
  const freed = changes.flatMap((each) => each.freed ?? []);
  const moves = changes.flatMap((each) => each.move ?? []);
  const userRows = changes
    .flatMap((each) => each.user ?? [])
    .map(({ role, ...user }) => ({
      ...user,
      originEmailFolded: foldEmail(user.originEmail),
      legacyRole: role,
      createdAt: now,
      sessionEpoch: 0,
    }));
  const accountRows = changes
    .flatMap((each) => each.account ?? [])
    .map((account) => ({ ...account, reportedAt: account.reportedRole && now }));
  // Only the provider can say what an identity's role is, at its first sign-in.
  const identityRows = changes
    .flatMap((each) => each.identity ?? [])
    .map((identity) => ({ ...identity, issuer, role: "user", groupsSeen: false }));
  const eventRows = [
    { kind: "users_imported", issuer, detail: String(changes.length) },
    ...moves.map(({ from, to, userId }) => ({ kind: "user_moved", userId, detail: `${from} to ${to}` })),
  ].map((event) => ({ ...event, at: now, actor: OPERATOR }));

  return [
    (orm) => insertAll(orm, events, eventRows),
    (orm) => orm.delete(accounts).where(inArray(accounts.username, listOf(freed))),
    ...rewindCursors(freed),
    vacateAccounts(moves.map(({ from }) => from)),
    (orm) =>
      insertAll(orm, users, userRows).onConflictDoUpdate({
        target: users.id,
        set: {
          externalId: inserted(users.externalId),
          email: inserted(users.email),
          emailProven: inserted(users.emailProven),
          originEmail: inserted(users.originEmail),
          originEmailFolded: inserted(users.originEmailFolded),
          legacyRole: inserted(users.legacyRole),
        },
      }),
    (orm) =>
      insertAll(orm, accounts, accountRows).onConflictDoUpdate({
        target: accounts.username,
        set: {
          userId: inserted(accounts.userId),
          status: inserted(accounts.status),
          offeredAt: null,
          accountId: inserted(accounts.accountId),
          vacatedBy: inserted(accounts.vacatedBy),
          reportedRole: inserted(accounts.reportedRole),
          reportedAt: inserted(accounts.reportedAt),
        },
      }),
    (orm) => insertAll(orm, identities, identityRows),
  ];
}

/** In an upsert, the value that would have been inserted. */
function inserted({ name }: SQLiteColumn): SQL {
  return sql`excluded.${sql.identifier(name)}`;
}
