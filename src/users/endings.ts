import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { CAUSES, type Cause } from "../contract/vocabulary.ts";
import type { Term } from "../db/statements.ts";
import { DAY, HOUR, MINUTE } from "../lib/time.ts";
import { isSure } from "./account.ts";
import { record } from "./events.ts";

// An ending is the debt of ending a user's apps. It is written before it is tried, and each try is a sweep.

/** GoToSocial lists no codes, and one lasts ten minutes. */
const CODES_EXPIRE = 11 * MINUTE;
const LEASE = 5 * MINUTE;
/** An open consent page lasts until GoToSocial restarts, so sweeps go on, but not for ever for someone erased. */
const ERASED_FOR = 30 * DAY;

export const Ending = v.object({
  username: v.string(),
  userId: v.nullable(v.string()),
  externalId: v.string(),
  email: v.nullable(v.string()),
  cause: v.picklist(CAUSES),
  actor: v.nullable(v.string()),
  owedAt: v.number(),
  sweptAt: v.nullable(v.number()),
});

export type Ending = v.InferOutput<typeof Ending>;

const addressIfImported = sql`iif(status = 'imported', origin_email, null)`;

/** Owes an ending for each of `userIds`, a list or a query, who has an account. */
export function oweEnding(userIds: string[] | SQL, cause: Term<Cause>, actor?: string): SQL {
  const now = Date.now();
  return sql`replace into endings (username, external_id, email, cause, actor, owed_at, due_at)
    select username, subject, ${addressIfImported}, ${cause}, ${actor ?? null}, ${now}, ${now}
    from users join accounts on user_id = id where id in ${userIds} and ${isSure}`;
}

/** For a sign-in that is admitted. One more sweep then ends what came before it. `username` may be a query. */
export function spareLaterTokens(username: Term, now: Term<number> = Date.now()): SQL {
  return sql`update endings set spare_from = ${now}, due_at = min(due_at, max(${now}, owed_at + ${CODES_EXPIRE}))
    where username = ${username} and spare_from is null`;
}

/** Takes one that is due and meets `condition`: first those that no sweep has finished, and the longest overdue. */
export function leaseEnding(condition: SQL): SQL {
  const now = Date.now();
  const ofUser = (value: SQL): SQL =>
    sql`(select ${value} from accounts join users on id = user_id where accounts.username = endings.username)`;
  return sql`update endings set due_at = ${now + LEASE},
      (external_id, email) = (select coalesce(${ofUser(sql`subject`)}, external_id),
        iif(${ofUser(sql`1`)}, ${ofUser(addressIfImported)}, email))
    where username = (
      select username from endings indexed by endings_due where due_at <= ${now} and ${condition}
      order by swept_at is not null, due_at)
    returning username, ${ofUser(sql`id`)} as userId, external_id as externalId, email, cause, actor,
      owed_at as owedAt, swept_at as sweptAt`;
}

/** A sweep that began at `beganAt` has seen every token. `ended` is how many it has ended. */
export function noteSwept(ending: Ending, beganAt: number, ended: number): SQL[] {
  const { username, userId, cause, actor, owedAt, sweptAt } = ending;
  const age = beganAt - owedAt;
  const isBack = sql`spare_from <= ${beganAt}`;
  const isOver = age >= CODES_EXPIRE && (userId ? isBack : sql`${age >= ERASED_FOR}`);
  const dueAt = age < CODES_EXPIRE ? owedAt + CODES_EXPIRE : beganAt + Math.min(3 * age, 7 * DAY);
  const detail = userId ? cause : `${cause}: ${username}`;
  return [
    record({ kind: "apps_ended", userId, actor, detail }, sql`${sweptAt === null || ended > 0}`),
    sql`delete from endings where ${isThis(ending)} and ${isOver}`,
    sql`update endings set swept_at = ${beganAt}, due_at = ${dueAt}, failure = null, email = null where ${isThis(ending)}`,
  ];
}

/** Without a `failure`, the sweep only ran out of subrequests, and the next goes on at once. */
export function noteUnswept(ending: Ending, failure?: string): SQL {
  const now = Date.now();
  const pause = failure ? Math.min(now - ending.owedAt, ending.sweptAt ? 7 * DAY : 6 * HOUR) : 0;
  const isOver = !ending.userId && ending.sweptAt && now - ending.owedAt >= ERASED_FOR;
  return isOver
    ? sql`delete from endings where ${isThis(ending)}`
    : sql`update endings set due_at = ${now + pause}, failure = ${failure ?? null} where ${isThis(ending)}`;
}

/** One that was owed afresh meanwhile is another. */
function isThis({ username, owedAt }: Ending): SQL {
  return sql`username = ${username} and owed_at = ${owedAt}`;
}
