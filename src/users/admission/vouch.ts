import { type SQL, sql } from "drizzle-orm";
import { given, isThisIdentity, SESSION_KEY_LENGTH } from "./given.ts";

// What a sign-in or a link keeps so that the provider can be asked again, and heard when it logs the person out.

const SESSIONS_KEPT = 10;

/** The provider has vouched afresh, so whatever its re-checks had found is over. */
export function keepCheck(condition: SQL): SQL {
  const token = given("refreshToken");
  return sql`
    insert into checks (issuer, subject, token, token_expires_at, due_at, vouched_at)
    select ${given("issuer")}, ${given("subject")}, ${token}, ${given("refreshExpiresAt")}, ${given("recheckAt")}, ${given("now")}
    where ${condition} and (${token} is not null or exists (select 1 from checks where ${isThisIdentity} and failing is not null))
    on conflict do update set token = excluded.token, token_expires_at = excluded.token_expires_at, due_at = excluded.due_at,
      vouched_at = excluded.vouched_at, failing = null, excuse = null, problem = null, groupless_since = null,
      leased_until = null, in_flight = false`;
}

/** For a row in `identities`. */
export const sessionKeys: SQL = sql`iif(instr(session_keys, ${given("sessionKey")}), session_keys,
  nullif(substr(coalesce(${given("sessionKey")}, '') || coalesce(session_keys, ''), 1, ${sql.raw(String(SESSIONS_KEPT * SESSION_KEY_LENGTH))}), ''))`;

export function noteReturn(userId: SQL): SQL {
  return sql`update departures set state = 'back' where user_id = ${userId} and state != 'back'`;
}
