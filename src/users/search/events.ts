import { getTableColumns, type SQL, sql } from "drizzle-orm";
import { MISHAPS, QUESTIONS, REFUSALS } from "../../contract/vocabulary.ts";
import { type Database, select } from "../../db/database.ts";
import { whether } from "../../db/fields.ts";
import { listOf, wordsOf } from "../../db/statements.ts";
import { events } from "../../store/schema.ts";
import { type Event, isIndexed } from "../events.ts";
import { firstPage, PAGE_SIZE, type Page, type Query, scan, wholeMatches } from "./paging.ts";
import { inAddress, resembles, termsOf, usersCalled } from "./terms.ts";

export interface FoundEvent extends Event {
  username: string | null;
  /** The identity that tried is not the user's: it only came with their address. */
  byStranger: boolean;
}

const byStranger = sql`events.kind in ${wordsOf([...QUESTIONS, ...REFUSALS, ...MISHAPS])} and events.email is not null
  and not exists (select 1 from identities where user_id = events.user_id and subject = events.subject)`;

/** Newest first. */
export async function findEvents(db: Database, query: Query): Promise<Page<FoundEvent>> {
  const terms = termsOf(query.search, query.host);
  const isOlder = sql`id < ${Number(query.after) || Number.MAX_SAFE_INTEGER}`;
  const isWanted = query.refused
    ? sql`(failure is not null or kind in ${wordsOf([...REFUSALS, ...MISHAPS])})`
    : sql`true`;

  const eachIndex = [
    sql`user_id in ${usersCalled(terms)}`,
    sql`request_id in ${terms.keys}`,
    sql`${isIndexed} and subject in ${terms.keys}`,
    sql`${isIndexed} and email = ${terms.part}`,
  ].map((where) => sql`select * from (${newest(sql`${where} and ${isOlder} and ${isWanted}`)} limit ${PAGE_SIZE + 1})`);
  const whole = sql`${sql.join(eachIndex, sql` union `)} order by id desc`;

  const matches = sql`${isWanted} and (${terms.part} = '' or request_id in ${terms.keys} or subject in ${terms.keys}
    or ${inAddress(terms, sql`email`)} or ${resembles(terms, sql`seen.user_id`)})`;
  const page =
    (await wholeMatches<number>(db, events, query, terms, whole)) ??
    (await scan<number>(db, sql`select *, id as place from events where ${isOlder} order by id desc`, matches));
  return withEvents(db, page);
}

/** The newest page of a user's events. A search for their id goes on from its `next`. */
export async function historyOf(db: Database, userId: string): Promise<Page<FoundEvent>> {
  return withEvents(db, await firstPage(db, newest(sql`user_id = ${userId}`)));
}

function newest(where: SQL): SQL {
  return sql`select id, id as place from events where ${where} order by id desc`;
}

async function withEvents(db: Database, page: Page<number>): Promise<Page<FoundEvent>> {
  const items = await select(
    db,
    { ...getTableColumns(events), username: sql<string | null>`username`, byStranger: whether(byStranger) },
    sql`from events left join accounts using (user_id) where id in ${listOf(page.items)} order by id desc`,
  );
  return { ...page, items };
}
