import { type Query, type SQL, sql } from "drizzle-orm";
import { ALLOWANCE } from "../../contract/limits.ts";
import { type Term, template } from "../../db/statements.ts";
import { DAY, HOUR } from "../../lib/time.ts";
import { given, type Heard } from "./given.ts";

// Past D1's daily writes nobody can sign in, so each batch spends some of its identity's allowance: its row outlives
// that identity's others by COST, and none may reach further ahead than DEPTH.
const COST = DAY / ALLOWANCE.daily;
const DEPTH = ALLOWANCE.atOnce * COST;

/** Longer than an attempt, a username form or a logout token lasts. */
const KEPT_FOR = HOUR;

const ofThisIdentity = sql`verdicts.issuer = ${given("issuer")} and verdicts.subject_hash = ${given("subjectHash")}`;

/** Of a row in `verdicts`: it is this attempt's. */
export const isThisAttempt: SQL = sql`${ofThisIdentity} and verdicts.attempt_key = ${given("attemptKey")}`;

/**
 * The first statement of any batch for someone whom a provider has vouched for. It fails the batch if another request
 * has used the attempt, or the identity's allowance is spent. The same request may run it again.
 */
export const claimAttempt: SQL = claimWith(sql`false`);

function claimWith(mayOverdraw: Term<boolean>): SQL {
  return sql`
    insert into verdicts (issuer, subject_hash, attempt_key, request_id, expires_at)
    select ${given("issuer")}, ${given("subjectHash")}, ${given("attemptKey")},
      iif(exists (select 1 from events where attempt = ${given("attemptKey")}), null, ${given("requestId")}),
      iif(last < earliest + ${DEPTH} or is_repeat or ${mayOverdraw}, last + ${COST}, null)
    from (
      select earliest, max(earliest, coalesce(max(expires_at), 0)) as last, max(attempt_key = ${given("attemptKey")}) as is_repeat
      from (select ${given("now")} + ${KEPT_FOR} as earliest) left join verdicts on ${ofThisIdentity})
    where true
    on conflict do update set request_id = iif(request_id = excluded.request_id, request_id, null),
      expires_at = excluded.expires_at`;
}

type Claimant = Pick<Heard, "now" | "requestId" | "issuer" | "subjectHash" | "attemptKey">;

const claimOnce = template<Claimant & { mayOverdraw: boolean }>([claimWith(sql.placeholder("mayOverdraw"))]);

/**
 * The same, to lead a batch of another kind.
 * @param weight How many sign-ins' worth it writes, along with what it sets off.
 * @param mayOverdraw It goes through even if the allowance is spent, which then takes longer to come back.
 */
export function claim(claimant: Claimant, weight = 1, mayOverdraw = false): Query[] {
  return Array.from({ length: weight }, () => claimOnce({ ...claimant, mayOverdraw })).flat();
}
