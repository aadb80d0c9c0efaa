import { eq, sql } from "drizzle-orm";
import { type Database, transact } from "../../db/database.ts";
import { accounts, erasures, events, handOffs } from "../../db/schema.ts";
import { Failure } from "../../failure.ts";
import { dropProvisional, isProvisional } from "../account.ts";
import type { User } from "../directory.ts";
import { emailErasure, identityErasure } from "../erasures.ts";
import { recordOrAbort } from "./operator.ts";

/** Removes a person's data. GoToSocial still has their account, so its name stays taken and they stay refused. */
export async function eraseUser(db: Database, user: User): Promise<void> {
  const { id, email, originEmail, identities } = user;
  const hashes = await Promise.all([
    emailErasure(email),
    emailErasure(originEmail),
    ...identities.map(({ issuer, subject }) => identityErasure(issuer, subject)),
  ]);
  const ownIdentities = sql`select issuer, subject from identities where user_id = ${id}`;
  const allAreHashed = sql`(select count(*) from (${ownIdentities})) = ${identities.length}
    and exists (select 1 from users where id = ${id} and email = ${email} and origin_email = ${originEmail})`;
  await transact(db, [
    recordOrAbort(db, { kind: "user_erased", detail: user.username }, allAreHashed),
    db.insert(erasures).values(hashes).onConflictDoNothing(),
    // A refused sign-in's event may have no user.
    db.delete(events).where(
      sql`user_id = ${id} or (issuer, subject) in (${ownIdentities})
        or email in (${email}, (select origin_email_folded from users where id = ${id}))`,
    ),
    db.delete(handOffs).where(eq(handOffs.subject, user.subject)),
    db.update(accounts).set({ userId: null, status: "erased" }).where(sql`user_id = ${id} and status != 'reserved'`),
    ...dropProvisional(db, user),
  ]);
}

/** Removes a provisional user, who may then sign in afresh. */
export async function forgetUser(db: Database, user: User): Promise<void> {
  if (user.status && user.status !== "reserved") {
    throw new Failure("invalid_request", "This user has an account in GoToSocial. Block or erase them instead.");
  }
  await transact(db, [
    recordOrAbort(db, { kind: "user_forgotten", email: user.email }, isProvisional(user.id)),
    db.delete(handOffs).where(eq(handOffs.subject, user.subject)),
    ...dropProvisional(db, user),
  ]);
}
