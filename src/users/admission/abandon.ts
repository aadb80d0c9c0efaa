import { type SQL, sql } from "drizzle-orm";
import type { Failure } from "../../contract/errors.ts";
import { ADMISSIONS, type EventKind, isOneOf, REFUSALS } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { type Statement, wordsOf } from "../../db/statements.ts";
import { record } from "../events.ts";
import type { Arrival } from "./applicant.ts";
import { claim } from "./claim.ts";
import { heardFrom } from "./given.ts";
import { endTurn } from "./turn.ts";

/**
 * Logs why the sign-in of someone whom a provider has vouched for did not finish, and lets their next one go at once.
 * Like every batch, it fails whole for a replay. `also` runs with it.
 */
export async function abandon(db: Database, arrival: Arrival, failure: Failure, also: Statement[] = []): Promise<void> {
  const heard = await heardFrom(arrival);
  const { issuer, subject, subjectHash, attemptKey, address: email, requestId } = heard;
  const { kind, text } = mishapOf(failure);
  const detail = kind === "failed" ? null : heard.arrived;
  const userId = sql`coalesce(
    (select id from verdicts join users on id = user_id
      where issuer = ${issuer} and subject_hash = ${subjectHash} and attempt_key = ${attemptKey}),
    (select user_id from identities where issuer = ${issuer} and subject = ${subject}))`;
  const isLogged = sql`exists (select 1 from events where request_id = ${requestId} and kind = ${kind})`;
  const statements = [
    ...claim(heard),
    ...also,
    endTurn(requestId),
    ...takeBack(requestId, failure),
    record({ kind, userId, issuer, subject, email, detail, failure: text, requestId }, sql`not ${isLogged}`),
  ];
  await transact(db, statements, { repeatable: true });
}

/** For a sign-in that was logged as finished, and was not. */
export function takeBack(requestId: string, failure: Failure): SQL[] {
  const { kind, text } = mishapOf(failure);
  const isLogged = sql`request_id = ${requestId} and kind in ${wordsOf(ADMISSIONS)}`;
  return [
    sql`update identities set last_sign_in_at = previous_sign_in_at
      where (issuer, subject, last_sign_in_at) in (select issuer, subject, at from events where ${isLogged})`,
    sql`update events set kind = ${kind}, failure = ${text} where ${isLogged}`,
  ];
}

function mishapOf({ code, message, status, reason }: Failure): { kind: EventKind; text: string } {
  const kind = reason && isOneOf(REFUSALS, reason) ? reason : status === 403 || status === 409 ? "refused" : "failed";
  return { kind, text: `${code}: ${message}` };
}
