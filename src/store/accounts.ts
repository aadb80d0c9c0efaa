import { and, eq, inArray, ne, not, type SQL, sql } from "drizzle-orm";
import type { AccountStatus, DisabledReason, Report } from "../contract/vocabulary.ts";
import { type Database, readFacts, type Snapshot, type Statement } from "./database.ts";
import { accounts, identities, users } from "./schema.ts";
import { anyRow, jsonRow, listOf, subquery } from "./sql.ts";
import { rewindCursors } from "./usernames.ts";

// Each change of an account's state is one statement here, which does nothing in any other state: see `AccountState`.

interface NamedUser {
  id: string;
  username: string | null;
}

/** The stored form of a name that GoToSocial holds for someone unknown here. */
export const HELD = { userId: null, status: "confirmed" } as const;

/** Of a row in `accounts`: GoToSocial is known to hold the name. */
export const existsInGoToSocial: SQL = ne(accounts.status, "reserved");

/** Of a row in `accounts`: an offer was cut off, and the name has been taken since, perhaps by an account with no user. */
export const isStranded: SQL = sql`user_id is null and offered_at is not null`;

export function isProvisional(userId: string): SQL {
  return not(anyRow(accounts, and(eq(accounts.userId, userId), existsInGoToSocial)));
}

/** Who has a username here, if anyone has. */
export function readNameHolder(
  db: Database,
  username: string,
): Promise<Snapshot<{ userId: string | null; status: AccountStatus } | null>> {
  const fields = { userId: accounts.userId, status: accounts.status };
  const holder = jsonRow(fields, (select) => select.from(accounts).where(eq(accounts.username, username)));
  return readFacts(db, "accounts.read", holder);
}

/** Written before GoToSocial is asked to create the account, so that a later sign-in can tell it for our own. */
export function markOffered(userId: string, offeredAt: number | null): Statement {
  return (orm) => orm.update(accounts).set({ offeredAt }).where(eq(accounts.userId, userId));
}

/** reserved or offered -> nameless, and the name is held. `stranded`: an earlier offer may be what has taken it. */
export function yieldName({ id, username }: NamedUser, { stranded }: { stranded: boolean }): Statement {
  return (orm) =>
    orm
      .update(accounts)
      .set({ ...HELD, offeredAt: stranded ? Date.now() : null })
      .where(and(eq(accounts.username, username ?? ""), eq(accounts.userId, id), not(existsInGoToSocial)));
}

/** provisional -> imported, under a name that GoToSocial has shown. Any reservation of it, or of the user's, ends. */
export function adoptAccount({ id, username: reserved }: NamedUser, username: string): Statement[] {
  const adopted = { userId: id, status: "imported", offeredAt: null } as const;
  return [
    (orm) => orm.delete(accounts).where(eq(accounts.userId, id)),
    (orm) =>
      orm
        .insert(accounts)
        .values({ username, ...adopted })
        .onConflictDoUpdate({ target: accounts.username, set: adopted }),
    ...rewindCursors(reserved ? [reserved] : []),
  ];
}

/** reserved, offered or imported -> confirmed. */
export function confirmAccount(userId: string, report: Report): Statement[] {
  const isTheirs = and(eq(accounts.username, report.username), eq(accounts.userId, userId));
  return [
    (orm) => orm.update(accounts).set({ status: "confirmed", offeredAt: null }).where(isTheirs),
    ...noteReport(report),
  ];
}

/** confirmed -> imported: the next sign-in asks GoToSocial again. */
export function unconfirmAccount(userId: string): Statement {
  return (orm) => orm.update(accounts).set({ status: "imported" }).where(isConfirmedFor(userId));
}

/** imported or confirmed -> erased: the name stays taken, with no user. */
export function orphanAccount(userId: string): Statement {
  return (orm) =>
    orm
      .update(accounts)
      .set({ userId: null, status: "erased" })
      .where(and(eq(accounts.userId, userId), existsInGoToSocial));
}

/** imported or confirmed -> vacated: a second account that its user has left. It keeps its name, and is nobody's. */
export function vacateAccounts(usernames: string[]): Statement {
  const isNamed = inArray(accounts.username, listOf(usernames));
  return (orm) =>
    orm
      .update(accounts)
      .set({ userId: null, status: "vacated", vacatedBy: accounts.userId })
      .where(and(isNamed, existsInGoToSocial));
}

/** Removes a user for whom GoToSocial has no account, and frees the name. Any other user stays. */
export function dropProvisional({ id, username }: NamedUser): Statement[] {
  return [
    (orm) => orm.delete(accounts).where(and(eq(accounts.userId, id), not(existsInGoToSocial))),
    (orm) => orm.delete(identities).where(and(eq(identities.userId, id), isProvisional(id))),
    (orm) => orm.delete(users).where(and(eq(users.id, id), isProvisional(id))),
    ...rewindCursors(username ? [username] : []),
  ];
}

/** Keeps what GoToSocial says of an account that it has just opened. */
export function noteReport({ id, username, role }: Report): Statement[] {
  const isReported = and(eq(accounts.username, username), existsInGoToSocial);
  const report = { accountId: id, reportedRole: role, disabledReason: null, deletedAt: null, reportedAt: Date.now() };
  const appliedRole = sql`nullif(${accounts.appliedRole}, ${role})`;
  return [
    (orm) =>
      orm
        .update(accounts)
        .set({ ...report, appliedRole })
        .where(isReported),
    copyRolesForFirstRelease(isReported),
  ];
}

/** The first release reads the reported role from `users`. */
export function copyRolesForFirstRelease(ofAccounts: SQL | undefined): Statement {
  const owners = subquery.select({ id: accounts.userId }).from(accounts).where(ofAccounts);
  const reported = subquery.select({ role: accounts.reportedRole }).from(accounts).where(eq(accounts.userId, users.id));
  return (orm) =>
    orm
      .update(users)
      .set({ legacyRole: sql`${reported}` })
      .where(and(inArray(users.id, owners), sql`${users.legacyRole} is not ${reported}`));
}

/** Keeps that GoToSocial will not open a confirmed user's account. Their sign-ins then ask it first. */
export function noteDisabled(userId: string, disabledReason: DisabledReason): Statement {
  const isNews = sql`${accounts.disabledReason} is not ${disabledReason}`;
  return (orm) =>
    orm
      .update(accounts)
      .set({ disabledReason })
      .where(and(isConfirmedFor(userId), isNews));
}

function isConfirmedFor(userId: string): SQL | undefined {
  return and(eq(accounts.userId, userId), eq(accounts.status, "confirmed"));
}
