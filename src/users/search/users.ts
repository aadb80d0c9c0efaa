import { type SQL, sql } from "drizzle-orm";
import { count, type Database } from "../../db/database.ts";
import { listOf } from "../../db/statements.ts";
import { users } from "../../store/schema.ts";
import { type User, usersWhere } from "../directory.ts";
import { firstPage, PAGE_SIZE, type Page, type Query, SCANNED, scan, wholeMatches } from "./paging.ts";
import { resembles, termsOf, usersCalled } from "./terms.ts";

/** Sorts after every username. Those who have none come last, in the order of their addresses. */
const NAMELESS = "~";

const BLOCKED = sql`(select id from users where blocked_at is not null limit ${SCANNED})`;

/** In the order of their usernames. */
export async function findUsers(db: Database, query: Query): Promise<Page<User>> {
  const { blocked, after = "" } = query;
  const terms = termsOf(query.search, query.host);
  const isWanted = blocked
    ? sql`exists (select 1 from users where id = seen.id and blocked_at is not null)`
    : sql`id is not null`;
  const matches = terms.part ? sql`${isWanted} and ${resembles(terms, sql`seen.id`)}` : isWanted;
  const among = (ids: SQL, where: SQL): SQL => sql`select * from (
      select id, coalesce(username, ${NAMELESS} || email) as place
      from users left join accounts on accounts.user_id = users.id where id in ${ids}) seen
    where place > ${after} and ${where} order by place`;

  const fewAreBlocked = blocked && (await count(db, BLOCKED)) < SCANNED;
  const page = fewAreBlocked
    ? await firstPage<string>(db, among(BLOCKED, matches))
    : ((await wholeMatches<string>(db, users, query, terms, among(usersCalled(terms), isWanted))) ??
      (await scan<string>(db, everyoneAfter(after), matches)));
  const found = await usersWhere(db, sql`${users.id} in ${listOf(page.items)}`, PAGE_SIZE);
  return { ...page, items: page.items.flatMap((id) => found.filter((user) => user.id === id)) };
}

/** No index lists the nameless, so every user is passed a second time, with no id unless they are one. */
function everyoneAfter(place: string): SQL {
  const address = place.startsWith(NAMELESS) ? place.slice(1) : "";
  // Without a limit of its own, a part's order would not be kept.
  const limit = SCANNED + 1;
  return sql`select * from (
      select user_id as id, username as place from accounts where username > ${place} order by username limit ${limit})
    union all select * from (
      select iif(exists (select 1 from accounts where user_id = users.id), null, id), ${NAMELESS} || email
      from users where email > ${address} order by email limit ${limit})`;
}
