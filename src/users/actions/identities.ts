import { getTableColumns, type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { FIRST_PROVIDER } from "../../config/provider-settings.ts";
import { type EventKind, REFUSALS } from "../../contract/vocabulary.ts";
import { type Database, select, transact } from "../../db/database.ts";
import { firstThatHolds, insertFrom, listOf, type Statement } from "../../db/statements.ts";
import { hash } from "../../lib/crypto.ts";
import { refusal } from "../../rules/refusals.ts";
import { identities, unlinkedIdentities } from "../../store/schema.ts";
import type { Identity } from "../directory.ts";
import { isErasedIdentity } from "../erasures.ts";
import { record } from "../events.ts";
import { endSessions } from "./blocks.ts";

export type IdentityKey = Pick<Identity, "issuer" | "subject" | "userId">;

const Refused = v.object({ kind: v.picklist(REFUSALS) });

/**
 * Links on purpose, by the person or the operator, which also undoes an unlink. Safe to repeat. Refuses an identity
 * that is another user's or was erased. `guards` run first, and may fail the batch.
 */
export async function linkIdentity(
  db: Database,
  identity: typeof identities.$inferInsert,
  cause: { actor?: string; requestId: string },
  guards: Statement[] = [],
): Promise<void> {
  const { issuer, subject, userId } = identity;
  const thisOne = sql`issuer = ${issuer} and subject = ${subject}`;
  const kind = firstThatHolds<EventKind>(
    [
      [isErasedIdentity(issuer, await hash(subject)), "erased"],
      [sql`exists (select 1 from identities where ${thisOne} and user_id != ${userId})`, "identity_in_use"],
    ],
    "identity_added",
  );
  const [event] = await transact(db, [
    ...guards,
    insertFrom(identities, identity, sql`where ${kind} = 'identity_added' on conflict do nothing`),
    sql`delete from unlinked_identities where ${thisOne} and ${kind} = 'identity_added'`,
    sql`${record({ kind, userId, issuer, subject, ...cause })} returning kind`,
  ]);
  if (v.is(Refused, event)) throw refusal(event.kind, { id: FIRST_PROVIDER });
}

/**
 * Also ends the user's sessions, which that identity may have opened. With `keepOneAt`, the user must be left with an
 * identity at one of those issuers. False if nothing was unlinked.
 */
export async function unlinkIdentity(
  db: Database,
  { issuer, subject, userId }: IdentityKey,
  { actor, keepOneAt }: { actor?: string; keepOneAt?: string[] },
): Promise<boolean> {
  const thisOne = sql`issuer = ${issuer} and subject = ${subject}`;
  const others = sql`from identities where user_id = ${userId} and not (${thisOne})`;
  const leavesOne = keepOneAt ? sql`exists (select 1 ${others} and issuer in ${listOf(keepOneAt)})` : sql`true`;
  const mayGo = sql`exists (select 1 from identities where ${thisOne} and user_id = ${userId}) and ${leavesOne}`;
  const removed = await transact(db, [
    record({ kind: "identity_removed", userId, issuer, subject, actor }, mayGo),
    insertFrom(
      unlinkedIdentities,
      { issuer, subject, userId },
      sql`where ${mayGo} on conflict do update set user_id = iif(user_id = ${userId}, user_id, null)`,
    ),
    endSessions(userId, mayGo),
    fallBackOnEmail(others, sql`id = ${userId} and ${mayGo}`),
    sql`delete from checks where ${thisOne} and ${mayGo}`,
    sql`delete from identities where ${thisOne} and ${mayGo} returning subject`,
  ]);
  return removed.length > 0;
}

/** The identities that were this user's and nobody else's, so that an unlink can be undone. */
export function unlinkedFrom(db: Database, userId: string): Promise<Pick<Identity, "issuer" | "subject">[]> {
  return select(db, getTableColumns(unlinkedIdentities), sql`from unlinked_identities where user_id = ${userId}`);
}

/**
 * An address that none of the remaining identities proves leaves too: kept, it would let its owner back in under a new
 * subject, or keep them from an account of their own. One that they do prove takes its place, or else GoToSocial's.
 */
function fallBackOnEmail(remaining: SQL, whose: SQL): SQL {
  const proven = sql`(select proven_email ${remaining} and proven_email is not null
    and not exists (select 1 from users other where other.id != users.id
      and (other.email = proven_email or other.origin_email_folded = proven_email))
    order by last_sign_in_at desc)`;
  return sql`
    update users set email = coalesce(${proven}, origin_email_folded), email_proven = ${proven} is not null,
      email_fell_back_at = iif(email = origin_email_folded, email_fell_back_at, ${Date.now()})
    where ${whose} and not exists (select 1 ${remaining} and proven_email = users.email)`;
}
