import { and, eq, inArray, isNotNull, isNull, max, ne, not, or, type SQL, sql } from "drizzle-orm";
import type { Barred, Settled } from "../contract/reconcile.ts";
import { FAILINGS } from "../contract/vocabulary.ts";
import type { Target } from "../rules/users.ts";
import { existsInGoToSocial, HELD } from "./accounts.ts";
import { type Database, read, readFacts, type Snapshot, type Statement } from "./database.ts";
import { newExternalId } from "./hand-offs.ts";
import { deriveOwnersOfUnlinked, isUnlink } from "./identities.ts";
import { queueRevocationsFor } from "./revocations.ts";
import {
  accounts,
  demotions,
  departures,
  endings,
  events,
  identities,
  switchedOff,
  unlinkedIdentities,
  users,
} from "./schema.ts";
import { anyRow, jsonFlag, jsonRow, listOf, subquery } from "./sql.ts";

// What has to be put right after a restore of D1 or of GoToSocial, or after a time with OIDC off.

const MOST_ADMINS = 3;

const blockedIds = subquery.select({ id: users.id }).from(users).where(isNotNull(users.blockedAt));
const leftIds = subquery.select({ id: departures.userId }).from(departures).where(eq(departures.state, "ended"));

/** Of a row in `accounts`. */
const isBarred = or(inArray(accounts.userId, blockedIds), inArray(accounts.userId, leftIds));

/** It writes nothing if that is noted already. */
export function noteSwitchedOff(): Statement {
  return (orm) => orm.insert(switchedOff).values({ id: 1, since: Date.now() }).onConflictDoNothing();
}

export function forgetSwitchedOff(): Statement {
  return (orm) => orm.delete(switchedOff);
}

export async function wasSwitchedOff(db: Database): Promise<boolean> {
  const rows = await read(db, "reconcile.switch", (orm) => orm.select().from(switchedOff));
  return rows.length > 0;
}

/** The accounts of those who are blocked or have left. */
export function readBarred(db: Database): Promise<Barred["barred"]> {
  return read(db, "reconcile.read", (orm) =>
    orm
      .select({ username: accounts.username, isBlocked: jsonFlag(inArray(accounts.userId, blockedIds)) })
      .from(accounts)
      .where(and(isBarred, existsInGoToSocial)),
  );
}

/** Queues a revocation for everyone who is blocked or has left, and makes every other one in the queue due. */
export function requeueRevocations(actor?: string): Statement[] {
  // Someone may have come back unseen, so their tokens since the last run are spared. Nobody comes back from erasure.
  const spareFrom = sql`coalesce(${endings.spareFrom}, ${endings.sweptAt}, ${endings.owedAt})`;
  return [
    (orm) => orm.update(endings).set({ spareFrom }).where(ne(endings.cause, "erased")),
    (orm) => orm.update(endings).set({ dueAt: Date.now() }),
    // A restored GoToSocial may know them by their email address alone, which is sent only for an unconfirmed account.
    unconfirmWhere(isBarred),
    queueRevocationsFor(sql`${leftIds}`, "left", actor),
    queueRevocationsFor(sql`${blockedIds}`, "blocked", actor),
  ];
}

/** confirmed -> imported: the next sign-in of each one's user asks GoToSocial again. */
export function unconfirmAccounts(usernames: string[]): Statement {
  return unconfirmWhere(inArray(accounts.username, listOf(usernames)));
}

function unconfirmWhere(where: SQL | undefined): Statement {
  const isConfirmed = and(eq(accounts.status, "confirmed"), isNotNull(accounts.userId));
  return (orm) => orm.update(accounts).set({ status: "imported" }).where(and(where, isConfirmed));
}

/** Some of GoToSocial's admins, the last seen first. With no email address, their hand-off can link nothing. */
export async function readAdminTargets(db: Database): Promise<Target[]> {
  const { username, accountId, userId } = accounts;
  const admins = await read(db, "reconcile.admins", (orm) =>
    orm
      .select({ username, accountId, userId, externalId: users.externalId })
      .from(accounts)
      .innerJoin(users, eq(users.id, userId))
      // SQLite takes the index of admins only for a query that says just this.
      .where(sql`reported_role = 'admin'`)
      .orderBy(sql`${accounts.status} != 'confirmed'`, sql`${accounts.reportedAt} desc`)
      .limit(MOST_ADMINS),
  );
  return admins.map((admin) => ({ ...admin, email: null }));
}

/**
 * Backups before version 3 have three facts only in their events and revocations: whose an unlinked identity was, when
 * a user last lost an identity, and who has left. This fills in what is missing, as migration 0003 does on an upgrade.
 */
export function deriveMissingFacts(): Statement[] {
  const lastUnlink = subquery
    .select({ at: max(events.at) })
    .from(events)
    .where(and(isUnlink, eq(events.userId, users.id)));
  const hasLostIdentity = or(
    inArray(users.id, subquery.select({ id: events.userId }).from(events).where(isUnlink)),
    inArray(users.id, subquery.select({ id: unlinkedIdentities.userId }).from(unlinkedIdentities)),
  );
  const leavers = subquery
    .select({
      userId: sql<string>`${accounts.userId}`.as("user_id"),
      state: sql<"ended">`'ended'`.as("state"),
      noticedAt: endings.owedAt,
      endedAt: endings.owedAt,
    })
    .from(endings)
    .innerJoin(accounts, eq(accounts.username, endings.username))
    .where(and(inArray(endings.cause, FAILINGS), isNull(endings.spareFrom), isNotNull(accounts.userId)));
  return [
    deriveOwnersOfUnlinked(),
    (orm) =>
      orm
        .update(users)
        .set({ unlinkedAt: sql`coalesce(${lastUnlink}, ${users.createdAt})` })
        .where(and(isNull(users.unlinkedAt), hasLostIdentity)),
    (orm) => orm.insert(departures).select(leavers).onConflictDoNothing(),
  ];
}

const hasIdentity = anyRow(identities, eq(identities.userId, users.id));

/** All that GoToSocial has said of an account. */
const NOT_REPORTED = {
  accountId: null,
  reportedRole: null,
  disabledReason: null,
  reportedAt: null,
  appliedRole: null,
  appliedAt: null,
  deletedAt: null,
};

export function readAccountOwner(db: Database, username: string): Promise<Snapshot<Settled | null>> {
  const user = jsonRow({ id: users.id, email: users.email, hasIdentity: jsonFlag(hasIdentity) }, (select) =>
    select.from(users).where(eq(users.id, accounts.userId)),
  );
  const account = jsonRow({ status: accounts.status, accountId: accounts.accountId, user }, (select) =>
    select.from(accounts).where(and(eq(accounts.username, username), existsInGoToSocial)),
  );
  return readFacts(db, "settle.read", account);
}

/** The next import or private session records the account that now has the name. */
export function forgetReport(username: string): Statement {
  return (orm) => orm.update(accounts).set(NOT_REPORTED).where(eq(accounts.username, username));
}

/** any -> held. What was pending for the earlier account must not happen to the one that has its name. */
export function holdName(username: string): Statement[] {
  return [
    (orm) =>
      orm
        .update(accounts)
        .set({ ...HELD, vacatedBy: null })
        .where(eq(accounts.username, username)),
    (orm) => orm.delete(endings).where(eq(endings.username, username)),
    (orm) => orm.delete(demotions).where(eq(demotions.username, username)),
  ];
}

/** For a user who has lost their account. Nothing in their hand-off may lead to the account that has its name now. */
export function startAfresh(userId: string): Statement[] {
  const afresh = {
    externalId: newExternalId(),
    originEmail: users.email,
    originEmailFolded: users.email,
    // Should the other account have this address too, only a new proof of it could link them again.
    emailProven: false,
    legacyRole: null,
    firstHandOffAt: null,
  };
  const isTheUser = eq(users.id, userId);
  return [
    (orm) => orm.update(users).set(afresh).where(isTheUser),
    // With no way to sign in, they would hold their email address for nothing. A block must stay.
    (orm) => orm.delete(users).where(and(isTheUser, not(hasIdentity), isNull(users.blockedAt))),
  ];
}
