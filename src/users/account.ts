import { type SQL, sql } from "drizzle-orm";
import { type DisabledReason, OWN_PREFIX, type Report, type Role } from "../contract/vocabulary.ts";
import { firstThatHolds, listOf, type Term } from "../db/statements.ts";
import { rewindCursors } from "./allocation.ts";
import { newExternalId } from "./hand-offs.ts";

/**
 * The state of a user's account. Each change of it is one function here, which does nothing in any other state.
 *
 *   nameless -reserveName-> reserved -offer-> offered -confirm-> confirmed -doubt-> imported -confirm-> confirmed
 *
 * `reserved`: the name is only kept for them. `offered`: GoToSocial may have created it. `imported`: GoToSocial has it,
 * but no private session has shown that their hand-off leads there. `confirmed`: one has.
 */
export const ACCOUNT_STATES = ["nameless", "reserved", "offered", "imported", "confirmed"] as const;
export type AccountState = (typeof ACCOUNT_STATES)[number];

/** Of `users` left-joined with `accounts`. The first release marked an offer by writing `origin_role`. */
export const accountState: SQL = firstThatHolds<AccountState>(
  [
    [sql`accounts.status is null`, "nameless"],
    [sql`accounts.status = 'reserved' and coalesce(accounts.offered_at, users.origin_role) is not null`, "offered"],
  ],
  sql`accounts.status`,
);

/** The stored form of a name that GoToSocial holds for someone unknown here. */
export const HELD = { userId: null, status: "confirmed" } as const;

/** Of a row in `accounts`: GoToSocial is known to hold the name. */
export const isSure: SQL = sql`status != 'reserved'`;

/** Of a row in `accounts`: an offer was cut off, and the name has been taken since, perhaps by an account with no user. */
export const isStranded: SQL = sql`user_id is null and offered_at is not null`;

/** GoToSocial is not known to have an account for the user. */
export function isProvisional(userId: Term): SQL {
  return sql`not exists (select 1 from accounts sure where sure.user_id = ${userId} and ${isSure})`;
}

export function hasAccount(state: AccountState): boolean {
  return state === "imported" || state === "confirmed";
}

interface Named {
  id: string;
  username: string | null;
}

/** reserved -> offered. Written before GoToSocial is asked, so that a later sign-in can tell the account for our own. */
export function offer(userId: Term, now: Term<number>): SQL {
  return sql`update accounts set offered_at = ${now} where user_id = ${userId} and not ${isSure} and offered_at is null`;
}

/** reserved or offered -> nameless, and the name is held. `stranded`: an earlier offer may be what has taken it. */
export function yieldName({ id, username }: Named, { stranded }: { stranded: boolean }): SQL {
  return sql`update accounts set user_id = null, status = ${HELD.status}, offered_at = ${stranded ? Date.now() : null}
    where username = ${username} and user_id = ${id} and not ${isSure}`;
}

/**
 * any -> confirmed, under the name that GoToSocial reports. Another's mere reservation gives way, and the user's own is
 * freed. Nothing changes if the name is surely someone else's, or the user surely has another.
 */
export function confirm(user: Named, report: Report): SQL[] {
  const { username } = report;
  const noClash = sql`not exists (select 1 from accounts sure where ${isSure} and (
    (sure.username = ${username} and (sure.user_id != ${user.id} or sure.status = 'erased')) or
    (sure.user_id = ${user.id} and sure.username != ${username})))`;
  return [
    sql`delete from accounts where user_id = ${user.id} and username != ${username} and ${noClash}`,
    sql`insert into accounts (username, user_id, status) select ${username}, id, 'confirmed'
      from users where id = ${user.id} and ${noClash}
      on conflict (username) do update set user_id = excluded.user_id, status = 'confirmed', offered_at = null`,
    ...(user.username && user.username !== username ? [rewindCursors([user.username])] : []),
    ...noteReport(report),
  ];
}

/** nameless -> imported, for an account that GoToSocial has shown and nobody here owns. A mere reservation gives way. */
export function adopt(userId: string, username: string): SQL {
  return sql`insert into accounts (username, user_id, status) select ${username}, id, 'imported' from users where id = ${userId}
    on conflict (username) do update set user_id = excluded.user_id, status = 'imported', offered_at = null`;
}

/** confirmed -> imported: the next sign-in asks GoToSocial again. */
export function doubt(userId: Term): SQL {
  return sql`update accounts set status = 'imported' where user_id = ${userId} and status = 'confirmed'`;
}

/**
 * The user's hand-off has opened an account that is not theirs, and GoToSocial now knows it by their external id. The
 * owner takes that id over, if they are here. The user gets a new one or, if provisional, is dropped.
 */
export function disown(user: Named & { externalId: string }, opened?: string): SQL[] {
  const { id, externalId } = user;
  const owner = sql`(select user_id from accounts where username = ${opened ?? null} and ${isSure} and user_id != ${id})`;
  return [
    sql`update users set subject = ${newExternalId()}
      where subject = ${externalId} and (${owner} is not null or ${externalId.startsWith(OWN_PREFIX)})`,
    sql`update users set subject = ${externalId} where id = ${owner}`,
    sql`update endings set external_id = ${externalId} where username = ${opened ?? null}`,
    doubt(owner),
    doubt(id),
    ...dropProvisional(user),
  ];
}

/** imported or confirmed -> erased: the name stays taken, with no user. */
export function orphan(userId: string): SQL {
  return sql`update accounts set user_id = null, status = 'erased' where user_id = ${userId} and ${isSure}`;
}

/** imported or confirmed -> vacated: a second account that its user has left. It keeps its name, and is nobody's. */
export function vacate(usernames: string[]): SQL {
  return sql`update accounts set user_id = null, status = 'vacated' where username in ${listOf(usernames)} and ${isSure}`;
}

/** Removes a user for whom GoToSocial has no account, and frees the name. Any other user stays. */
export function dropProvisional({ id, username }: { id: Term; username: string | null }): SQL[] {
  return [
    sql`delete from accounts where user_id = ${id} and not ${isSure}`,
    sql`delete from identities where user_id = ${id} and ${isProvisional(id)}`,
    sql`delete from users where id = ${id} and ${isProvisional(id)}`,
    rewindCursors(username ? [username] : []),
  ];
}

/** Keeps GoToSocial's word on an account that it has just opened. */
export function noteReport({ id, username, role }: Report): SQL[] {
  return noteRole(
    sql`username = ${username}`,
    sql`${role}`,
    sql`origin_id = ${id}, reported_closure = null, reported_at = ${Date.now()}`,
  );
}

/** Keeps GoToSocial's list of its admins, who may be unknown here. Those of `others` who are not on it are users. */
export function noteAdmins(admins: (Report & { isClosed: boolean })[], others: string[]): SQL[] {
  const names = (some: Report[]): SQL => listOf(some.map(({ username }) => username));
  const isListed = sql`username in ${names(admins)}`;
  const isClosed = sql`username in ${names(admins.filter((each) => each.isClosed))}`;
  return [
    sql`insert or ignore into accounts (username, status) select value, ${HELD.status} from ${names(admins)}`,
    ...noteRole(
      sql`(${isListed} or username in ${listOf(others)})`,
      sql`iif(${isListed}, 'admin', 'user')`,
      // Only for those on it does it tell whether the account is open.
      sql`reported_at = iif(${isListed}, ${Date.now()}, reported_at),
        reported_closure = iif(${isClosed}, 'disabled', nullif(reported_closure, iif(${isListed}, 'disabled', '')))`,
    ),
  ];
}

/** The first release reads the copy in `users`. */
function noteRole(whose: SQL, role: SQL, more: SQL): SQL[] {
  const account = sql`${whose} and ${isSure}`;
  const reported = sql`(select reported_role from accounts where user_id = users.id)`;
  return [
    sql`update accounts set reported_role = ${role}, applied_role = nullif(applied_role, ${role}), ${more}
      where ${account}`,
    sql`update users set origin_role = ${reported}
      where id in (select user_id from accounts where ${account}) and origin_role is not ${reported}`,
  ];
}

/** Keeps GoToSocial's word that it will not open a confirmed user's account. Their sign-ins then ask it first. */
export function noteClosure(userId: string, closure: DisabledReason): SQL {
  return sql`update accounts set reported_closure = ${closure}
    where user_id = ${userId} and status = 'confirmed' and reported_closure is not ${closure}`;
}

/** GoToSocial's command line has been told to give the role. That is not yet GoToSocial's word. */
export function noteApplied(username: string, role: Role): SQL {
  return sql`update accounts set applied_role = ${role}, applied_at = ${Date.now()} where username = ${username}`;
}
