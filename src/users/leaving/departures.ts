import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { FAILINGS } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { listOf, wordsOf } from "../../db/statements.ts";
import { HOUR, SECOND } from "../../lib/time.ts";
import { endSessions } from "../actions/blocks.ts";
import { oweEnding } from "../endings.ts";
import { AMONG_ENOUGH, applyBrake, releasedAt, windowStart } from "./brake.ts";
import { coverageIn, departedAmong, isRechecking, rechecked, type Watched, watchOf, withChecks } from "./coverage.ts";

// A departure is a user for whom no provider vouches any more. One run notices it, and a later one ends their apps.

const Tally = v.object({ due: v.number(), recent: v.number(), released: v.number(), vouched: v.number() });

/** Keeps when each provider's settings changed. A lapse runs from then, and a token may have died while unused. */
function watchSettings(providers: readonly Watched[]): SQL[] {
  const now = Date.now();
  const watched = providers.filter(({ recheck, lapseAfter }) => recheck ?? lapseAfter);
  return [
    sql`update checks set excuse = 'paused' where token is not null and issuer in (
      select issuer from watches where ${isRechecking} and issuer not in ${rechecked(providers)})`,
    sql`delete from watches where issuer not in ${listOf(watched.map(({ issuer }) => issuer))}`,
    ...watched.flatMap((each) => {
      const { issuer, recheck = 0 } = each;
      const isChanged = sql`(select settings from watches where issuer = ${issuer}) is not ${watchOf(each)}`;
      return [
        sql`update checks set due_at = ${now + recheck}
          where issuer = (select ${issuer} where ${recheck > 0} and ${isChanged}) and due_at > ${now + recheck}`,
        sql`replace into watches (issuer, settings, since) select ${issuer}, ${watchOf(each)}, ${now} where ${isChanged}`,
      ];
    }),
  ];
}

export function noticeDepartures(providers: readonly Watched[], condition: SQL): SQL {
  return sql`insert into departures (user_id, state, noticed_at)
    select user_id, 'waiting', ${Date.now()} from ${departedAmong(providers, condition)} where true
    on conflict do update set state = 'waiting', noticed_at = excluded.noticed_at where state = 'back'`;
}

/** Owes the endings of those who were noticed earlier, unless the brake holds them. Then looks for more. */
export async function endDepartures(db: Database, providers: readonly Watched[]): Promise<void> {
  const began = Date.now();
  // Judging a held crowd afresh at every run would spend D1's daily reads.
  const crowd = await transact(db, [
    ...watchSettings(providers),
    sql`select 1 from brakes where kind = 'endings' and since and people > ${AMONG_ENOUGH}
      and (select not max(${isScanDue(providers)}) from watches)`,
  ]);
  if (crowd.length > 0) return;

  const waiting = sql`select user_id from departures where state = 'waiting'`;
  const stillGone = departedAmong(providers, sql`user_id in (${waiting})`);
  const isReleased = sql`noticed_at <= ${releasedAt("endings")}`;
  const count = (condition: SQL): SQL => sql`(select count(*) from departures where ${condition})`;
  const [row] = await transact(db, [
    sql`update departures set state = 'back' where state = 'waiting' and user_id not in ${stillGone}`,
    sql`select ${count(sql`state = 'waiting' and not ${isReleased}`)} as due,
      ${count(sql`ended_at > ${windowStart("endings")} and state != 'waiting' and not ${isReleased}`)} as recent,
      ${count(sql`state = 'waiting' and ${isReleased}`)} as released,
      iif(exists (${waiting}), (select count(*) from (
        select distinct user_id from ${withChecks} where ${coverageIn(providers)} = 'vouched' limit ${AMONG_ENOUGH})), 0) as vouched`,
  ]);
  const { due, recent, released, vouched } = v.parse(Tally, row);
  const { isHeld, keep } = applyBrake("endings", { due, recent, among: vouched + due + recent });

  // Whoever signs in meanwhile is no longer waiting.
  const toEnd = sql`(${waiting} and noticed_at < ${began} and (${isReleased} or not ${isHeld}))`;
  const cause = sql`(select min(coverage) from (
    select ${coverageIn(providers)} as coverage from ${withChecks} where user_id = users.id) where coverage in ${wordsOf(FAILINGS)})`;
  const endings = [
    oweEnding(toEnd, cause),
    endSessions(sql`id`, sql`id in ${toEnd}`),
    sql`update checks set token = null, due_at = null
      where (issuer, subject) in (select issuer, subject from identities where user_id in ${toEnd})`,
    sql`update departures set state = 'ended', ended_at = ${began} where user_id in ${toEnd}`,
  ];
  await transact(db, [...keep, ...(due + released > 0 ? endings : []), ...scan(providers)]);
}

/** Of a row in `watches`. A large instance looks seldom, or this would spend D1's daily reads. */
function isScanDue(providers: readonly Watched[]): SQL {
  const every = Math.min(HOUR, ...providers.map(({ lapseAfter = Infinity }) => lapseAfter / 4));
  return sql`coalesce(scanned_at, 0) <= ${Date.now()} - max(${every}, ${SECOND} * (select coalesce(max(rowid), 0) - 100 from identities))`;
}

/** Only a look at everyone finds a lapse. */
function scan(providers: readonly Watched[]): SQL[] {
  const [now, isDue] = [Date.now(), isScanDue(providers)];
  return [
    noticeDepartures(
      providers,
      sql`user_id in (select user_id from watches cross join identities using (issuer) where ${isDue})`,
    ),
    sql`update watches set scanned_at = ${now} where ${isDue}`,
  ];
}
