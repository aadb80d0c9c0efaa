import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { COVERAGES, type Coverage, FAILINGS } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { yesNo } from "../../db/fields.ts";
import { firstThatHolds, listOf, wordsOf } from "../../db/statements.ts";
import type { Page } from "../../rules/search.ts";

const LOOKED_AT = 200;

export type Watched = Pick<ProviderSettings, "issuer" | "recheck" | "lapseAfter">;

/** What `coverageIn` and `vouchedAt` are read from. */
export const withChecks: SQL = sql`identities left join checks using (issuer, subject) left join watches using (issuer)`;

export const vouchedAt: SQL = sql`max(coalesce(identities.last_sign_in_at, 0), coalesce(checks.vouched_at, 0))`;

/** The settings as `watches` keeps them, to tell when they have changed. */
export function watchOf({ recheck, lapseAfter }: Watched): string {
  return `${recheck ?? ""}/${lapseAfter ?? ""}`;
}

/** Of a row in `watches`. */
export const isRechecking: SQL = sql`settings not like '/%'`;

export function rechecked(providers: readonly Watched[]): SQL {
  return listOf(providers.flatMap(({ issuer, recheck }) => (recheck ? issuer : [])));
}

export function coverageIn(providers: readonly Watched[]): SQL {
  const lapsing = providers.filter(({ lapseAfter }) => lapseAfter);
  const isRechecked = sql`issuer in ${rechecked(providers)}`;
  // Until the scheduled job has seen a setting, its time has not begun to run.
  const lapses = lapsing.map((each): [SQL, Coverage] => [
    sql`issuer = ${each.issuer} and watches.settings = ${watchOf(each)}
      and max(${vouchedAt}, watches.since) <= ${Date.now() - (each.lapseAfter ?? 0)}`,
    "lapsed",
  ]);
  return firstThatHolds<Coverage>(
    [
      [sql`${isRechecked} and checks.failing is not null`, sql`checks.failing`],
      ...lapses,
      [sql`issuer in ${listOf(lapsing.map(({ issuer }) => issuer))}`, "vouched"],
      [sql`not ${isRechecked}`, "off"],
      [sql`checks.token is not null`, "vouched"],
    ],
    sql`coalesce(checks.excuse, 'no_token')`,
  );
}

/** The ids of the users, among those that meet `condition`, whose every covered identity has failed. */
export function departedAmong(providers: readonly Watched[], condition: SQL): SQL {
  return sql`(
    select user_id from (select user_id, ${coverageIn(providers)} as coverage from ${withChecks} where ${condition})
    group by user_id having max(coverage in ${wordsOf(FAILINGS)}) and not max(coverage = 'vouched')
      and (select blocked_at is null from users where id = user_id))`;
}

export const Covered = v.object({
  userId: v.string(),
  username: v.nullable(v.string()),
  issuer: v.string(),
  subject: v.string(),
  coverage: v.picklist(COVERAGES),
  vouchedAt: v.nullable(v.number()),
  /** It has a refresh token that is in use. */
  isRechecked: yesNo,
  /** Why the last re-check told nothing. */
  problem: v.nullable(v.string()),
});

export type Covered = v.InferOutput<typeof Covered>;

export function coverageOf(db: Database, providers: readonly Watched[], userId: string): Promise<Covered[]> {
  return coverageWhere(db, providers, sql`user_id = ${userId}`);
}

/** A page looks at a fixed number of identities, so it may list none of them. */
export async function findUnvouched(
  db: Database,
  providers: readonly Watched[],
  after: number,
): Promise<Page<Covered>> {
  const last = after + LOOKED_AT;
  const [all, more] = await Promise.all([
    coverageWhere(db, providers, sql`identities.rowid > ${after} and identities.rowid <= ${last}`),
    transact(db, [sql`select 1 from identities where rowid > ${last} limit 1`]),
  ]);
  return {
    items: all.filter(({ coverage }) => coverage !== "vouched"),
    next: more.length > 0 ? String(last) : undefined,
  };
}

async function coverageWhere(db: Database, providers: readonly Watched[], condition: SQL): Promise<Covered[]> {
  const rows = await transact(db, [
    sql`select user_id as userId, username, issuer, subject, ${coverageIn(providers)} as coverage, problem,
        nullif(${vouchedAt}, 0) as vouchedAt, issuer in ${rechecked(providers)} and token is not null as isRechecked
      from ${withChecks} left join accounts using (user_id) where ${condition}`,
  ]);
  return v.parse(v.array(Covered), rows);
}
