import { and, eq, inArray, isNotNull, isNull, not, or, type SQL, sql } from "drizzle-orm";
import { unionAll } from "drizzle-orm/sqlite-core";
import type { StaffMember } from "../contract/roles.ts";
import type { Role } from "../contract/vocabulary.ts";
import { type Plan, type RoleFacts, usernamesOf } from "../rules/role-changes.ts";
import { NEVER_SYNCED, type RoleSync } from "../rules/role-sync.ts";
import type { UserRoleFacts } from "../rules/roles.ts";
import { NEVER_ON } from "../rules/safety-stop.ts";
import { copyRolesForFirstRelease, existsInGoToSocial, HELD } from "./accounts.ts";
import { type Database, read, readFacts, type Snapshot, type Statement, writeReturning } from "./database.ts";
import { isCheckOfIdentity, isWatchOfIdentity, statusFacts } from "./leaving.ts";
import { safetyStopOf } from "./safety-stop.ts";
import {
  accounts,
  checks,
  demotions,
  departures,
  identities,
  roleSync,
  unlinkedIdentities,
  users,
  watches,
} from "./schema.ts";
import { anyRow, jsonFlag, jsonObject, jsonRow, jsonRows, listOf, subquery } from "./sql.ts";
import { accountFields } from "./users.ts";

const userRoleFacts = {
  id: users.id,
  identities: jsonRows(
    {
      subject: identities.subject,
      role: identities.role,
      roleBasis: identities.roleBasis,
      groupsSeen: identities.groupsSeen,
      grouplessSince: checks.grouplessSince,
      heardAt: identities.heardAt,
      status: statusFacts,
    },
    (select) =>
      select
        .from(identities)
        .leftJoin(checks, isCheckOfIdentity)
        .leftJoin(watches, isWatchOfIdentity)
        .where(eq(identities.userId, users.id)),
  ),
  isSignedOut: jsonFlag(anyRow(departures, and(eq(departures.userId, users.id), eq(departures.state, "ended")))),
};

const candidateFields = {
  ...accountFields,
  user: jsonRow(
    {
      ...userRoleFacts,
      externalId: users.externalId,
      originEmail: users.originEmail,
      blockedAt: users.blockedAt,
      // A released Worker that runs on this schema writes only the second.
      wasUnlinked: jsonFlag(
        sql`${users.unlinkedAt} or ${anyRow(unlinkedIdentities, eq(unlinkedIdentities.userId, users.id))}`,
      ),
    },
    (select) => select.from(users).where(eq(users.id, accounts.userId)),
  ),
};

/** Each source has an index, so a poll reads no more on a large instance than on a small one. */
function candidateNames() {
  // SQLite uses a partial index only for a condition with no parameter.
  const admin = sql`'admin'`;
  const accountsWhere = (where: SQL) => subquery.select({ username: accounts.username }).from(accounts).where(where);
  const adminUsers = unionAll(
    subquery.select({ id: identities.userId }).from(identities).where(eq(identities.role, admin)),
    subquery.select({ id: users.id }).from(users).where(eq(users.legacyRole, admin)),
  );
  return unionAll(
    accountsWhere(eq(accounts.reportedRole, admin)),
    accountsWhere(isNotNull(accounts.appliedRole)),
    accountsWhere(inArray(accounts.userId, adminUsers)),
    subquery.select({ username: demotions.username }).from(demotions),
  );
}

/** The one row of `role_sync`, for a query of facts. */
export const roleSyncFacts: SQL<RoleSync | null> = jsonRow(
  {
    waiting: roleSync.waiting,
    tries: roleSync.tries,
    askedAt: roleSync.askedAt,
    failure: roleSync.failure,
    listedAt: roleSync.listedAt,
    restartedAt: roleSync.restartedAt,
    restartedFor: roleSync.restartedFor,
    moderators: roleSync.moderators,
    changesWaitingSince: roleSync.changesWaitingSince,
    uncheckedAdmins: roleSync.uncheckedAdmins,
  },
  (select) => select.from(roleSync),
);

export async function readRoles(db: Database): Promise<Snapshot<RoleFacts & { sync: RoleSync }>> {
  const query = jsonObject({
    candidates: jsonRows(candidateFields, (select) =>
      select.from(accounts).where(and(inArray(accounts.username, candidateNames()), existsInGoToSocial)),
    ),
    demotions: jsonRows(
      { username: demotions.username, noticedAt: demotions.noticedAt, appliedAt: demotions.appliedAt },
      (select) => select.from(demotions),
    ),
    stop: safetyStopOf("demotions"),
    sync: roleSyncFacts,
  });
  const { facts, unchanged } = await readFacts(db, "roles.read", query);
  const candidates = facts.candidates.sort((a, b) => (a.username < b.username ? -1 : 1));
  return { facts: { ...facts, candidates, stop: facts.stop ?? NEVER_ON, sync: facts.sync ?? NEVER_SYNCED }, unchanged };
}

export async function readUserRoles(
  db: Database,
  userIds: string[],
): Promise<{ users: (UserRoleFacts & { id: string })[]; moderators: string[] }> {
  const query = jsonObject({
    users: jsonRows(userRoleFacts, (select) => select.from(users).where(inArray(users.id, listOf(userIds)))),
    sync: jsonRow({ moderators: roleSync.moderators }, (select) => select.from(roleSync)),
  });
  const { facts } = await readFacts(db, "roles.users", query);
  return { users: facts.users, moderators: facts.sync?.moderators ?? [] };
}

export function updateSync(changes: Partial<typeof roleSync.$inferInsert>): Statement {
  return (orm) =>
    orm
      .insert(roleSync)
      .values({ id: 1, ...changes })
      .onConflictDoUpdate({ target: roleSync.id, set: changes });
}

/** Brings the demotions that the safety stop counts up to date. */
export function keepDemotions({ noticed, forgotten }: Plan, now: number): Statement[] {
  const forget: Statement = (orm) => orm.delete(demotions).where(inArray(demotions.username, listOf(forgotten)));
  return [...(forgotten.length > 0 ? [forget] : []), ...noticed.map((username) => noteDemotion(username, now))];
}

export function noteDemotion(username: string, noticedAt: number): Statement {
  return (orm) =>
    orm
      .insert(demotions)
      .values({ username, noticedAt })
      .onConflictDoUpdate({ target: demotions.username, set: { noticedAt, appliedAt: null } });
}

/** GoToSocial's command line has been told to give the role. The running server may not know it yet. */
export function noteApplied(username: string, appliedRole: Role, appliedAt: number): Statement[] {
  const isPending = and(eq(demotions.username, username), isNull(demotions.appliedAt));
  return [
    (orm) => orm.update(accounts).set({ appliedRole, appliedAt }).where(eq(accounts.username, username)),
    (orm) => orm.update(demotions).set({ appliedAt }).where(isPending),
  ];
}

/** Keeps GoToSocial's list of its admins, who may be unknown here. Those of `others` who are not on it are users. */
export function noteAdmins(admins: StaffMember[], others: string[], now: number): Statement[] {
  const isOneOf = (some: StaffMember[]): SQL => {
    // After GoToSocial is restored from a backup, a name can belong to another account than the one that is known here.
    const hasTheirId = or(isNull(accounts.accountId), inArray(accounts.accountId, listOf(some.map(({ id }) => id))));
    return sql`(${inArray(accounts.username, listOf(usernamesOf(some)))} and ${hasTheirId})`;
  };
  const isKnown = and(inArray(accounts.username, listOf([...usernamesOf(admins), ...others])), existsInGoToSocial);
  const update =
    (where: SQL, reportedRole: Role, more?: { reportedAt: number; disabledReason: SQL | "disabled" }): Statement =>
    (orm) =>
      orm
        .update(accounts)
        .set({ reportedRole, appliedRole: sql`nullif(${accounts.appliedRole}, ${reportedRole})`, ...more })
        .where(and(isKnown, where));
  const hold =
    (username: string): Statement =>
    (orm) =>
      orm
        .insert(accounts)
        .values({ username, ...HELD })
        .onConflictDoNothing();

  const enabled = admins.filter(({ isDisabled }) => !isDisabled);
  const disabled = admins.filter(({ isDisabled }) => isDisabled);
  const unlessDisabled = sql`nullif(${accounts.disabledReason}, 'disabled')`;
  return [
    ...usernamesOf(admins)
      .filter((username) => !others.includes(username))
      .map(hold),
    update(isOneOf(enabled), "admin", { reportedAt: now, disabledReason: unlessDisabled }),
    update(isOneOf(disabled), "admin", { reportedAt: now, disabledReason: "disabled" }),
    update(not(isOneOf(admins)), "user"),
    copyRolesForFirstRelease(isKnown),
  ];
}

/** What the role script's credential is made from. Null until one is issued, and after it is revoked. */
export async function readScriptSalt(db: Database): Promise<string | null> {
  const [row] = await read(db, "roles.salt", (orm) => orm.select({ salt: roleSync.scriptSalt }).from(roleSync));
  return row?.salt ?? null;
}

/** Stores the salt unless there is one already, and gives the one that stands. */
export async function keepScriptSalt(db: Database, scriptSalt: string): Promise<string> {
  const keepOrSet = sql`coalesce(${roleSync.scriptSalt}, ${scriptSalt})`;
  const [row] = await writeReturning(db, "roles.issue", [], (orm) =>
    orm
      .insert(roleSync)
      .values({ id: 1, scriptSalt })
      .onConflictDoUpdate({ target: roleSync.id, set: { scriptSalt: keepOrSet } })
      .returning({ salt: roleSync.scriptSalt }),
  );
  return row?.salt ?? scriptSalt;
}
