import { eq, type SQL, sql } from "drizzle-orm";
import { type Database, insertFrom, type Statement, transact } from "../db/database.ts";
import { accounts, identities, users } from "../db/schema.ts";
import type { Role } from "../db/vocabulary.ts";
import { Failure } from "../failure.ts";
import { endTurn, readStanding, type Standing, TURN, takeTurn } from "./admission/standing.ts";
import { type Naming, reserveName, rewindCursors } from "./allocation.ts";
import { newSubject } from "./hand-offs.ts";

// GoToSocial has the last word on accounts. These record what it said.

/** Waits until this request may settle the user's account, or another one has. */
export async function awaitTurn(db: Database, user: Standing, requestId: string): Promise<Standing> {
  const deadline = Date.now() + TURN;
  let standing: Standing | undefined = user;
  for (let pause = 100, lastTry = false; standing && !lastTry; pause = Math.min(2 * pause, 2000)) {
    if (mayGoOn(standing, requestId)) break;
    await scheduler.wait(pause);
    lastTry = Date.now() > deadline;
    [standing] = await transact(db, [takeTurn(db, user.id, requestId), readStanding(db, user.id)]);
  }
  return insistOnTurn(standing, requestId);
}

/** GoToSocial holds the user's reserved name for someone else: keep that, and reserve another if `naming` allows. */
export async function giveUpName(db: Database, user: Standing, naming: Naming, requestId: string): Promise<Standing> {
  const onTurn = sql`(select id from users where id = ${user.id} and turn_holder = ${requestId})`;
  const [standing] = await transact(db, [
    db
      .update(accounts)
      .set({ userId: null, status: "confirmed" })
      .where(sql`username = ${user.username} and user_id = ${onTurn} and status = 'reserved'`),
    ...(naming.mode === "first_free"
      ? [...reserveName(db, onTurn, naming), takeTurn(db, user.id, requestId)]
      : [endTurn(db, user.id, requestId)]),
    readStanding(db, user.id),
  ]);
  return naming.mode === "first_free" ? insistOnTurn(standing, requestId) : { ...user, username: null, status: null };
}

/**
 * Records that the user's hand-off leads to `username`. Another's mere reservation gives way, and the user's own is
 * freed. False if the name is surely someone else's, or the user surely has another.
 */
export async function confirmName(
  db: Database,
  user: Standing,
  { username, originRole }: { username: string; originRole?: Role },
  requestId: string,
): Promise<boolean> {
  const noClash = sql`not exists (
    select 1 from accounts sure where sure.status != 'reserved' and (
      (sure.username = ${username} and (sure.user_id != ${user.id} or sure.status = 'erased')) or
      (sure.user_id = ${user.id} and sure.username != ${username})))`;
  const source = sql`from users where id = ${user.id} and ${noClash}`;
  const [standing] = await transact(db, [
    db.delete(accounts).where(sql`user_id = ${user.id} and username != ${username} and ${noClash}`),
    insertFrom(db, accounts, { username, userId: user.id, status: "confirmed" }, source).onConflictDoUpdate({
      target: accounts.username,
      set: { userId: user.id, status: "confirmed" },
    }),
    ...(user.username && user.username !== username ? [rewindCursors(db, [user.username])] : []),
    ...(originRole ? [setOriginRole(db, user.id, originRole)] : []),
    endTurn(db, user.id, requestId),
    readStanding(db, user.id),
  ]);
  return standing?.username === username && standing.status === "confirmed";
}

export function setOriginRole(db: Database, userId: string, originRole: Role): Statement {
  return db.update(users).set({ originRole }).where(eq(users.id, userId));
}

/**
 * Statements for when the subject of `refused` has opened another user's account. GoToSocial has overwritten the
 * owner's subject with it, so the owner takes it over, and has their name checked at the next hand-off.
 */
export function passSubjectToOwner(db: Database, refused: Standing, username: string): Statement[] {
  const owner = sql`(
    select user_id from accounts own where own.username = ${username} and own.status != 'reserved' and own.user_id != ${refused.id})`;
  return [
    db.update(users).set({ subject: newSubject() }).where(sql`subject = ${refused.subject} and ${owner} is not null`),
    db.update(users).set({ subject: refused.subject }).where(sql`id = ${owner}`),
    db.update(accounts).set({ status: "imported" }).where(sql`user_id = ${owner}`),
  ];
}

/** GoToSocial is not known to have an account for the user: their name is at most a reservation. */
export function isProvisional(userId: SQL | string): SQL {
  return sql`not exists (select 1 from accounts sure where sure.user_id = ${userId} and sure.status != 'reserved')`;
}

/** Statements that remove a user for whom GoToSocial has no account, and free the name. Any other user stays. */
export function dropProvisional(db: Database, user: { id: string; username: string | null }): Statement[] {
  const provisional = isProvisional(user.id);
  return [
    db.delete(accounts).where(sql`user_id = ${user.id} and status = 'reserved'`),
    db.delete(identities).where(sql`user_id = ${user.id} and ${provisional}`),
    db.delete(users).where(sql`id = ${user.id} and ${provisional}`),
    rewindCursors(db, user.username ? [user.username] : []),
  ];
}

function mayGoOn(standing: Standing, requestId: string): boolean {
  return standing.status === "confirmed" || standing.turnHolder === requestId;
}

function insistOnTurn(standing: Standing | undefined, requestId: string): Standing {
  if (!standing) throw new Failure("sign_in_expired", "The user was removed during the sign-in.");
  if (mayGoOn(standing, requestId)) return standing;
  throw new Failure("origin_unavailable", "Another of this person's sign-ins is still waiting for GoToSocial.");
}
