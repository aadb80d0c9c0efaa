import { and, eq, type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import type { Database, Statement } from "../../db/database.ts";
import { accounts, users } from "../../db/schema.ts";
import { ACCOUNT_STATUSES, ROLES } from "../../db/vocabulary.ts";
import { SECOND } from "../../time.ts";
import { roleOfUser } from "../hand-offs.ts";

/** Longer than two calls to GoToSocial may take, and renewed before a third. */
export const TURN = 35 * SECOND;

/** What a sign-in needs to know of its user. */
export const Standing = v.object({
  id: v.string(),
  subject: v.string(),
  username: v.nullable(v.string()),
  status: v.nullable(v.picklist(ACCOUNT_STATUSES)),
  role: v.picklist(ROLES),
  originRole: v.nullable(v.picklist(ROLES)),
  sessionEpoch: v.number(),
  turnHolder: v.nullable(v.string()),
});

export type Standing = v.InferOutput<typeof Standing>;

export function readStanding(db: Database, userId: SQL | string): Statement<Standing[]> {
  const { id, subject, originRole, sessionEpoch, turnHolder } = users;
  return db
    .select({
      id,
      subject,
      username: accounts.username,
      status: accounts.status,
      role: roleOfUser,
      originRole,
      sessionEpoch,
      turnHolder,
    })
    .from(users)
    .leftJoin(accounts, eq(accounts.userId, id))
    .where(eq(id, userId));
}

/**
 * GoToSocial's check and insert are not atomic, so of one person's sign-ins only one at a time may offer it a name.
 * A turn runs out by itself if its request is cut off.
 */
export function takeTurn(db: Database, userId: SQL | string, requestId: string): Statement {
  const now = Date.now();
  return db
    .update(users)
    .set({ turnHolder: requestId, turnEndsAt: now + TURN, firstHandOffAt: sql`coalesce(first_hand_off_at, ${now})` })
    .where(
      sql`id = ${userId} and (turn_holder is null or turn_holder = ${requestId} or turn_ends_at < ${now})
          and not exists (select 1 from accounts where user_id = users.id and status = 'confirmed')`,
    );
}

export function endTurn(db: Database, userId: SQL | string, requestId: string): Statement {
  return db
    .update(users)
    .set({ turnHolder: null, turnEndsAt: null })
    .where(and(eq(users.id, userId), eq(users.turnHolder, requestId)));
}
