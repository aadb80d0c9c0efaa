import { and, eq, inArray, isNull, ne, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { hash } from "../lib/crypto.ts";
import type { IdentityKey, User } from "../rules/users.ts";
import { abortUnless, type Statement } from "./database.ts";
import { isIndexed } from "./events.ts";
import { deriveOwnersOfUnlinked } from "./identities.ts";
import { erasures, events, handOffs, identities, unlinkedIdentities, users } from "./schema.ts";
import { anyRow, subquery } from "./sql.ts";

// Removing a person's data. Only hashes stay, so that the person stays refused.

/** Fails the batch if the user has gained an identity or an address since they were read, which would not be hashed. */
export function abortIfUserChanged({ id, email, originEmail, identities: known }: User): Statement {
  const linked = subquery.select({ count: sql`count(*)` }).from(identities).where(eq(identities.userId, id));
  const isSame = anyRow(users, and(eq(users.id, id), eq(users.email, email), eq(users.originEmail, originEmail)));
  return abortUnless(sql`${isSame} and ${linked} = ${known.length}`);
}

/** The issuer stays readable, so that an erasure can follow a provider that moves. */
export async function storeErasures(erased: IdentityKey[], addresses: string[]): Promise<Statement[]> {
  const keys = [...erased, ...addresses.map((subject) => ({ issuer: "", subject }))];
  const rows = await Promise.all(keys.map(async ({ issuer, subject }) => ({ issuer, hash: await hash(subject) })));
  return rows.map((row) => (orm) => orm.insert(erasures).values(row).onConflictDoNothing());
}

/** Deletes every event that names the person, and what is kept of the identities that were unlinked from them. */
export function deleteHistory(userId: string, addresses: string[]): Statement[] {
  const isUnlinked = eq(unlinkedIdentities.userId, userId);
  const hasLinkedIdentity = hasIdentityIn(identities, eq(identities.userId, userId));
  // The plus keeps SQLite from walking through every event that has no user.
  const hasUnlinkedIdentity = and(
    isIndexed,
    hasIdentityIn(unlinkedIdentities, isUnlinked),
    isNull(sql`+${events.userId}`),
  );
  return [
    deriveOwnersOfUnlinked(),
    deleteEvents(hasLinkedIdentity, userId),
    deleteEvents(inArray(events.email, addresses), userId),
    (orm) => orm.delete(events).where(hasUnlinkedIdentity),
    (orm) => orm.delete(unlinkedIdentities).where(isUnlinked),
    (orm) => orm.delete(events).where(eq(events.userId, userId)),
  ];
}

export function deleteHandOffs(externalId: string): Statement {
  return (orm) => orm.delete(handOffs).where(eq(handOffs.externalId, externalId));
}

/**
 * An identity or an address may have been another user's for a time. Plain sign-ins have no index on either, so those
 * are found through the users whom the other events name.
 */
function deleteEvents(isTheirs: SQL | undefined, userId: string): Statement {
  const otherUsers = subquery
    .select({ id: events.userId })
    .from(events)
    .where(and(isIndexed, isTheirs, ne(sql`+${events.userId}`, userId)));
  const ofOtherUsers = subquery.select({ id: events.id }).from(events).where(inArray(events.userId, otherUsers));
  const candidates = subquery
    .select({ id: events.id })
    .from(events)
    .where(and(isIndexed, isTheirs))
    .unionAll(ofOtherUsers);
  return (orm) => orm.delete(events).where(and(isTheirs, inArray(events.id, candidates)));
}

/** Of a row in `events`. SQLite takes no partial index for a comparison of pairs alone. */
function hasIdentityIn(table: typeof identities | typeof unlinkedIdentities, where: SQL): SQL | undefined {
  const subjects = subquery.select({ subject: table.subject }).from(table).where(where);
  const pairs: SQLWrapper = subquery.select({ issuer: table.issuer, subject: table.subject }).from(table).where(where);
  return and(inArray(events.subject, subjects), inArray(sql`(${events.issuer}, ${events.subject})`, pairs));
}
