import { sql } from "drizzle-orm";
import { FIRST_PROVIDER } from "../../config/provider-settings.ts";
import { type Database, insertFrom, listOf, run, transact } from "../../db/database.ts";
import { events, identities, unlinkedIdentities, users } from "../../db/schema.ts";
import { isOneOf, REFUSALS } from "../../db/vocabulary.ts";
import { firstThatHolds } from "../admission/verdict.ts";
import type { Identity } from "../directory.ts";
import { isErasedIdentity } from "../erasures.ts";
import { record } from "../events.ts";
import { refusal } from "../refusals.ts";
import { endSessions } from "./blocks.ts";

export type IdentityKey = Pick<Identity, "issuer" | "subject" | "userId">;

/**
 * Links on purpose, by the person or the operator, which also undoes an unlink. Safe to repeat, except with the same
 * `attempt`. Refuses an identity that is another user's or was erased.
 */
export async function linkIdentity(
  db: Database,
  identity: typeof identities.$inferInsert,
  cause: { attempt: string; actor?: string; requestId: string },
): Promise<void> {
  const { issuer, subject, userId } = identity;
  const thisOne = sql`issuer = ${issuer} and subject = ${subject}`;
  const kind = firstThatHolds(
    [
      [await isErasedIdentity(issuer, subject), "erased"],
      [sql`exists (select 1 from identities where ${thisOne} and user_id != ${userId})`, "identity_in_use"],
    ],
    "identity_added",
  );
  const isAdded = sql`exists (select 1 from events where attempt = ${cause.attempt} and kind = 'identity_added')`;
  const [[event]] = await run(
    db.batch([
      db
        .insert(events)
        .values({ at: Date.now(), kind, userId, issuer, subject, ...cause })
        .returning({ kind: events.kind }),
      insertFrom(db, identities, identity, sql`where ${isAdded}`).onConflictDoNothing(),
      db.delete(unlinkedIdentities).where(sql`${thisOne} and ${isAdded}`),
    ]),
  );
  if (event && isOneOf(REFUSALS, event.kind)) throw refusal(event.kind, { id: FIRST_PROVIDER });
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
  const leavesOne = keepOneAt
    ? sql`exists (select 1 from identities where user_id = ${userId} and issuer in ${listOf(keepOneAt)} and not (${thisOne}))`
    : sql`true`;
  const mayGo = sql`exists (select 1 from identities where ${thisOne} and user_id = ${userId}) and ${leavesOne}`;
  const removed = await transact(db, [
    record(db, { kind: "identity_removed", userId, issuer, subject, actor }, mayGo),
    insertFrom(db, unlinkedIdentities, { issuer, subject }, sql`where ${mayGo}`).onConflictDoNothing(),
    endSessions(db, userId, mayGo),
    // The address may have come with this identity. Left proven, it would let its owner back in under a new subject.
    db
      .update(users)
      .set({ emailProven: false })
      .where(sql`id = ${userId} and ${mayGo} and not exists (
      select 1 from identities where user_id = ${userId} and proven_email = users.email and not (${thisOne}))`),
    db.delete(identities).where(sql`${thisOne} and ${mayGo}`).returning({ subject: identities.subject }),
  ]);
  return removed.length > 0;
}
