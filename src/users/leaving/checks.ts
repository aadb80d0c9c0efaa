import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { EXCUSES, type Excuse, FAILINGS, ROLES } from "../../contract/vocabulary.ts";
import { template } from "../../db/statements.ts";
import { DAY, HOUR, MINUTE } from "../../lib/time.ts";
import { given, type Heard, isThisIdentity } from "../admission/given.ts";
import { followEmail, provenAddress, refreshRole, roleColumns } from "../admission/refresh.ts";
import { outsiderVerdict } from "../admission/verdict.ts";
import { noteReturn } from "../admission/vouch.ts";
import { isRechecking, rechecked, type Watched } from "./coverage.ts";

// A check is the row that lets the scheduled job ask a provider about an identity again.

const LEASE = 10 * MINUTE;
/** Time to click through the provider's own sign-out page. */
const SIGNING_OUT = 15 * MINUTE;

export const Check = v.object({
  issuer: v.string(),
  subject: v.string(),
  /** Null until a new person has chosen their username. */
  userId: v.nullable(v.string()),
  role: v.nullable(v.picklist(ROLES)),
  token: v.string(),
  tokenExpiresAt: v.nullable(v.number()),
  vouchedAt: v.nullable(v.number()),
  failing: v.nullable(v.picklist(FAILINGS)),
  excuse: v.nullable(v.picklist(EXCUSES)),
  grouplessSince: v.nullable(v.number()),
  /** When a re-check at this provider last came with a groups claim. */
  groupsSeenAt: v.nullable(v.number()),
  leasedUntil: v.number(),
});

export type Check = v.InferOutput<typeof Check>;

/** Takes the longest overdue. Tokens rotate, so nobody else gets it meanwhile, and a refresh that never ended is noted. */
export function leaseCheck(providers: readonly Watched[]): SQL {
  const now = Date.now();
  const ofIdentity = sql`from identities where identities.issuer = checks.issuer and identities.subject = checks.subject`;
  return sql`update checks set leased_until = ${now + LEASE}, excuse = iif(in_flight, 'cut_off', excuse), in_flight = true
    where (issuer, subject) = (
      select issuer, subject from checks indexed by checks_due
      where due_at <= ${now} and coalesce(leased_until, 0) <= ${now} and issuer in ${rechecked(providers)} order by due_at)
    returning issuer, subject, (select user_id ${ofIdentity}) as userId, (select role ${ofIdentity}) as role, token,
      token_expires_at as tokenExpiresAt, vouched_at as vouchedAt, failing, excuse, groupless_since as grouplessSince,
      (select groups_seen_at from watches where watches.issuer = checks.issuer) as groupsSeenAt, leased_until as leasedUntil`;
}

/** A sign-in ends the lease, so that what it has stored stands. */
export function isLeased({ issuer, subject, leasedUntil }: Check): SQL {
  return sql`checks.issuer = ${issuer} and checks.subject = ${subject} and leased_until = ${leasedUntil}`;
}

export function keepToken(check: Check, sealed: string, expiresAt?: number): SQL {
  const isSigningOut = sql`excuse = 'signed_out' and excused_at > ${Date.now() - SIGNING_OUT}`;
  return sql`update checks set token = ${sealed}, token_expires_at = ${expiresAt ?? null}, in_flight = false,
    excuse = iif(${isSigningOut}, excuse, null) where ${isLeased(check)}`;
}

/** Ends the lease with `changes`. The next re-check is `pause` later. */
export function closeCheck(check: Check, pause: number, changes: SQL): SQL {
  return sql`update checks set leased_until = null, in_flight = false, due_at = ${Date.now() + pause}, problem = null, ${changes}
    where ${isLeased(check)}`;
}

/** The identity is not covered until its next sign-in. */
export function uncover(excuse: Excuse): SQL {
  return sql`token = null, due_at = null, failing = null, excuse = ${excuse}`;
}

const outsider = sql`(select ${outsiderVerdict} from users known where id = (select user_id from identities where ${isThisIdentity}))`;
const passing = sql`(select user_id from identities where ${isThisIdentity} and ${outsider} is null)`;

/** Fresh claims go through the rules of a sign-in. */
export const takeClaims = template<Heard>([
  followEmail(sql`id = ${passing} and blocked_at is null`),
  sql`update identities set proven_email = ${provenAddress}
    where ${isThisIdentity} and user_id = ${passing} and ${provenAddress} != coalesce(proven_email, '')`,
  sql`update checks set failing = ${outsider}, vouched_at = iif(${outsider} is null, ${given("now")}, vouched_at) where ${isThisIdentity}`,
  noteReturn(passing),
]);

export const takeRole = template<Heard>([
  refreshRole,
  sql`update identities set ${roleColumns} where ${isThisIdentity}`,
]);

/** Has someone else's re-check show soon whether the provider still sends groups. */
export function callWitness({ issuer, subject }: Check): SQL {
  return sql`update checks set due_at = min(due_at, ${Date.now()}) where (issuer, subject) = (
    select issuer, subject from checks join identities using (issuer, subject)
    where issuer = ${issuer} and subject != ${subject} and groups_seen and groupless_since is null and due_at and failing is null)`;
}

/**
 * The provider may end the token along with its session, and that refusal must not count as leaving.
 * `last` needs no session, so it counts for a day only: else whoever had left could excuse themselves.
 */
export function excuseSignOut(userId: string | undefined, last?: { issuer: string; subject: string }): SQL {
  const now = Date.now();
  const { issuer = null, subject = null } = last ?? {};
  // Signing out spends no allowance, so it brings a re-check forward only once for each sign-in.
  const isFirst = sql`coalesce(excused_at, 0) <= (select max(coalesce(last_sign_in_at, 0)) from identities
    where user_id = (select user_id from identities where issuer = checks.issuer and subject = checks.subject))`;
  return sql`update checks set excuse = 'signed_out', excused_at = ${now},
      due_at = iif(${isFirst}, min(due_at, ${now + SIGNING_OUT}), due_at)
    where token is not null and excuse is not 'signed_out' and (issuer, subject) in (
      select issuer, subject from identities
      where user_id in (${userId ?? null}, (
        select user_id from identities where issuer = ${issuer} and subject = ${subject} and last_sign_in_at > ${now - DAY})))`;
}

/** Deletes a token that no sign-in came to use, or postpones it. */
export function dropIfUnclaimed(check: Check): SQL[] {
  return [
    sql`delete from checks where ${isLeased(check)} and vouched_at < ${Date.now() - HOUR}`,
    closeCheck(check, HOUR, sql`excuse = excuse`),
  ];
}

/** Tokens are kept a while after re-checks are turned off, in case that was a slip. */
export function pruneChecks(): SQL {
  return sql`delete from checks where due_at < ${Date.now() - 30 * DAY} and issuer not in (select issuer from watches where ${isRechecking})`;
}
