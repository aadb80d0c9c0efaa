import { type SQL, sql } from "drizzle-orm";
import type { Term } from "../../db/statements.ts";
import { SECOND } from "../../lib/time.ts";
import { given } from "./given.ts";

// GoToSocial's check of a name and its insert are not atomic, so only one of a person's sign-ins at a time may settle
// their account. And each new account costs it an RSA key, so only a few people's may at once.

/** A turn runs out by itself if its request is cut off. This one outlasts the wait for a new account. */
export const LONGEST_TURN = 100 * SECOND;
const FIRST_TURN = 35 * SECOND;
const AT_ONCE = 4;

const [now, requestId] = [given("now"), given("requestId")];

export const hasTurn: SQL = sql`users.turn_holder is ${requestId}`;

/** Takes the turn if it can be had, or renews it. */
export function takeTurn(userId: SQL): SQL {
  return sql`
    update users set turn_holder = ${requestId}, turn_ends_at = ${now} + iif(${given("offering")}, ${LONGEST_TURN}, ${FIRST_TURN}),
      first_hand_off_at = coalesce(first_hand_off_at, ${now})
    where id = ${userId} and (${hasTurn} or (coalesce(turn_ends_at, 0) <= ${now}
      and (select count(*) from users other where other.turn_ends_at > ${now}) < ${AT_ONCE}))`;
}

export function endTurn(holder: Term): SQL {
  return sql`update users set turn_holder = null, turn_ends_at = null where turn_ends_at > 0 and turn_holder = ${holder}`;
}
