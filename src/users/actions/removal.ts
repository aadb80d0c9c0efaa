import { type SQL, sql } from "drizzle-orm";
import { Failure } from "../../contract/errors.ts";
import { type Database, transact } from "../../db/database.ts";
import { insertFrom } from "../../db/statements.ts";
import { foldEmail } from "../../lib/text.ts";
import { erasures } from "../../store/schema.ts";
import { dropProvisional, isProvisional, orphan } from "../account.ts";
import type { User } from "../directory.ts";
import { emailErasure, identityErasure } from "../erasures.ts";
import { isIndexed } from "../events.ts";
import { recordOrAbort } from "./operator.ts";

/** Removes a person's data. GoToSocial still has their account, so its name stays taken and they stay refused. */
export async function eraseUser(db: Database, user: User, first: SQL[] = []): Promise<void> {
  const { id, email, emailProven, originEmail, identities } = user;
  // A current address that nobody proves may have come with an unlinked identity, and be someone else's.
  const addresses = [originEmail, ...(emailProven ? [email] : [])].map(foldEmail);
  const hashes = await Promise.all([
    ...addresses.map(emailErasure),
    ...identities.map(({ issuer, subject }) => identityErasure(issuer, subject)),
  ]);
  const linked = sql`select issuer, subject from identities where user_id = ${id}`;
  const allAreHashed = sql`(select count(*) from (${linked})) = ${identities.length}
    and exists (select 1 from users where id = ${id} and email = ${email} and origin_email = ${originEmail})`;
  await transact(db, [
    recordOrAbort({ kind: "user_erased", detail: user.username }, allAreHashed),
    ...first,
    ...hashes.map((each) => insertFrom(erasures, each, sql`where true on conflict do nothing`)),
    // An identity or an address may have been another user's for a time, and a refused sign-in's event may have none.
    ...[hasIdentityIn(linked), sql`email in ${addresses}`].map(
      (isTheirs) => sql`delete from events where ${isTheirs} and id in (
        with indexed as (select id, user_id from events where ${isIndexed} and ${isTheirs})
        select id from indexed union all select id from events where user_id in (select user_id from indexed where user_id != ${id}))`,
    ),
    // The plus keeps SQLite from walking through every event that has no user.
    sql`delete from events where ${isIndexed} and ${hasIdentityIn(unlinkedFrom(id))} and +user_id is null`,
    sql`delete from unlinked_identities where (issuer, subject) in (${unlinkedFrom(id)})`,
    sql`delete from events where user_id = ${id}`,
    orphan(id),
    ...remove(user),
  ]);
}

/** Removes a provisional user, who may then sign in afresh. */
export async function forgetUser(db: Database, user: User): Promise<void> {
  if (!user.provisional) {
    throw new Failure("invalid_request", "This user has an account in GoToSocial. Block or erase them instead.");
  }
  await transact(db, [
    recordOrAbort({ kind: "user_forgotten", email: user.email }, isProvisional(user.id)),
    ...remove(user),
  ]);
}

function remove(user: User): SQL[] {
  return [
    sql`delete from hand_offs where subject = ${user.externalId}`,
    sql`delete from checks where (issuer, subject) in (select issuer, subject from identities where user_id = ${user.id})`,
    sql`delete from departures where user_id = ${user.id}`,
    ...dropProvisional(user),
  ];
}

/** Of a row in `events`. SQLite takes no partial index for a comparison of pairs alone. */
function hasIdentityIn(identities: SQL): SQL {
  return sql`subject in (select subject from (${identities})) and (issuer, subject) in (${identities})`;
}

/** The identities unlinked from this user and no other. The first release kept that only in the log. */
function unlinkedFrom(userId: string): SQL {
  const unlinks = sql`from events where kind = 'identity_removed'`;
  return sql`select issuer, subject from (select issuer, subject from unlinked_identities where user_id = ${userId} union all
    select issuer, subject from unlinked_identities gone
    where user_id is null and (issuer, subject) in (select issuer, subject ${unlinks} and user_id = ${userId})
      and not exists (select 1 ${unlinks} and ${isIndexed} and issuer = gone.issuer and subject = gone.subject and user_id != ${userId}))`;
}
