import {
  and,
  desc,
  eq,
  exists,
  getTableColumns,
  gt,
  inArray,
  isNotNull,
  lt,
  ne,
  not,
  or,
  type SQL,
  type SQLWrapper,
  sql,
} from "drizzle-orm";
import { type SQLiteTable, union, unionAll } from "drizzle-orm/sqlite-core";
import { SCANNED } from "../contract/limits.ts";
import { MISHAPS, QUESTIONS, REFUSALS } from "../contract/vocabulary.ts";
import { type FoundEvent, PAGE_SIZE, type Page, type Query, type Terms, type Total, termsOf } from "../rules/search.ts";
import type { User } from "../rules/users.ts";
import { type Database, read } from "./database.ts";
import { isIndexed } from "./events.ts";
import { countRows, firstPage, type List, listed, roughCount, scan, totalOf } from "./paging.ts";
import { accounts, events, identities, users } from "./schema.ts";
import { anyRow, jsonFlag, listOf, subquery } from "./sql.ts";
import { usersWhere } from "./users.ts";

/** Up to this many rows, every search looks for parts too. */
const FEW = 1000;

/** Sorts after every username. Users who have none come last, in the order of their email addresses. */
const NAMELESS = "~";

const isBlocked = isNotNull(users.blockedAt);

/** In the order of their usernames. */
export async function findUsers(db: Database, query: Query): Promise<Page<User>> {
  const { blocked, after = "" } = query;
  const terms = termsOf(query);
  const blockedIds = subquery.select({ id: users.id }).from(users).where(isBlocked).limit(SCANNED);
  const id = listed("id");
  const isWanted = blocked ? anyRow(users, and(eq(users.id, id), isBlocked)) : isNotNull(id);
  const matches = and(isWanted, terms.part ? resembles(terms, id) : undefined);

  const fewAreBlocked = blocked && (await countRows(db, sql`${blockedIds}`)) < SCANNED;
  const page = fewAreBlocked
    ? await firstPage<string>(db, usersAmong(blockedIds, after, matches))
    : ((await wholeMatches<string>(db, users, query, terms, usersAmong(usersCalled(terms), after, isWanted))) ??
      (await scan<string>(db, everyoneAfter(after), matches)));
  const found = await usersWhere(db, inArray(users.id, listOf(page.items)), PAGE_SIZE);
  return { ...page, items: page.items.flatMap((each) => found.filter((user) => user.id === each)) };
}

export function countUsers(db: Database): Promise<Total> {
  return totalOf(db, users);
}

function usersAmong(ids: SQLWrapper, after: string, matches: SQL | undefined): List {
  const among = subquery
    .select({ id: users.id, place: sql`coalesce(${accounts.username}, ${NAMELESS} || ${users.email})`.as("place") })
    .from(users)
    .leftJoin(accounts, eq(accounts.userId, users.id))
    .where(inArray(users.id, ids))
    .as("listed");
  return (limit) =>
    subquery
      .select()
      .from(among)
      .where(and(gt(among.place, after), matches))
      .orderBy(listed("place"))
      .limit(limit);
}

/** No index lists the nameless, so every user is passed a second time, with no id unless they are one. */
function everyoneAfter(place: string): List {
  const address = place.startsWith(NAMELESS) ? place.slice(1) : "";
  const idIfNameless = sql`iif(${anyRow(accounts, eq(accounts.userId, users.id))}, null, ${users.id})`;
  return (limit) => {
    // Without a limit of its own, a part's order would not be kept.
    const named = subquery
      .select({ id: sql`${accounts.userId}`.as("id"), place: sql`${accounts.username}`.as("place") })
      .from(accounts)
      .where(gt(accounts.username, place))
      .orderBy(accounts.username)
      .limit(limit)
      .as("named");
    const nameless = subquery
      .select({ id: idIfNameless.as("id"), place: sql`${NAMELESS} || ${users.email}`.as("place") })
      .from(users)
      .where(gt(users.email, address))
      .orderBy(users.email)
      .limit(limit)
      .as("nameless");
    return unionAll(subquery.select().from(named), subquery.select().from(nameless)).limit(limit);
  };
}

/** Newest first. */
export async function findEvents(db: Database, query: Query): Promise<Page<FoundEvent>> {
  const terms = termsOf(query);
  const keys = listOf(terms.keys);
  const isOlder = lt(events.id, Number(query.after) || Number.MAX_SAFE_INTEGER);
  const isWanted = (failure: SQLWrapper, kind: SQLWrapper): SQL | undefined =>
    and(
      query.refused ? or(isNotNull(failure), inArray(kind, listOf([...REFUSALS, ...MISHAPS]))) : undefined,
      query.hideActing ? isNotActing(kind) : undefined,
    );

  const id = sql`id`;
  const whole: List = (limit) => {
    const byIndex = (where: SQL | undefined) => {
      const found = newestEvents(and(where, isOlder, isWanted(events.failure, events.kind)));
      return subquery.select({ id, place: sql`place` }).from(sql`${found(limit)}`);
    };
    return union(
      byIndex(inArray(events.userId, usersCalled(terms))),
      byIndex(inArray(events.requestId, keys)),
      byIndex(and(isIndexed, inArray(events.subject, keys))),
      byIndex(and(isIndexed, eq(events.email, terms.part))),
    )
      .orderBy(desc(id))
      .limit(limit);
  };

  const hasTerms = or(
    inArray(listed(events.requestId.name), keys),
    inArray(listed(events.subject.name), keys),
    inAddress(terms, listed(events.email.name)),
    resembles(terms, listed(events.userId.name)),
  );
  const matches = and(
    isWanted(listed(events.failure.name), listed(events.kind.name)),
    terms.part ? hasTerms : undefined,
  );
  const page =
    (await wholeMatches<number>(db, events, query, terms, whole)) ??
    (await scan<number>(db, newestEvents(isOlder), matches));
  return withEvents(db, page);
}

/** The newest page of a user's events, as with `hideActing`. A search for their id goes on from its `next`. */
export async function historyOf(db: Database, userId: string): Promise<Page<FoundEvent>> {
  return withEvents(db, await firstPage(db, newestEvents(and(eq(events.userId, userId), isNotActing(events.kind)))));
}

function isNotActing(kind: SQLWrapper): SQL {
  return ne(kind, "acted_for");
}

const { legacyAttempt: _, ...eventFields } = getTableColumns(events);

function newestEvents(where: SQL | undefined): List {
  const fields = { ...eventFields, place: sql`${events.id}`.as("place") };
  return (limit) => subquery.select(fields).from(events).where(where).orderBy(desc(events.id)).limit(limit);
}

async function withEvents(db: Database, page: Page<number>): Promise<Page<FoundEvent>> {
  const byStranger = and(
    inArray(events.kind, [...QUESTIONS, ...REFUSALS, ...MISHAPS]),
    isNotNull(events.email),
    not(anyRow(identities, and(eq(identities.userId, events.userId), eq(identities.subject, events.subject)))),
  );
  const items = await read(db, "search.events", (orm) =>
    orm
      .select({ ...eventFields, username: accounts.username, byStranger: jsonFlag(sql`${byStranger}`) })
      .from(events)
      .leftJoin(accounts, eq(accounts.userId, events.userId))
      .where(inArray(events.id, listOf(page.items)))
      .orderBy(desc(events.id)),
  );
  return { ...page, items };
}

/** In a large table, what indexes find for a search is all that is read. Nothing if the search takes a scan. */
async function wholeMatches<Id>(
  db: Database,
  table: SQLiteTable,
  { partial }: Query,
  { part, isWhole }: Terms,
  list: List,
): Promise<Page<Id> | undefined> {
  if (!part || partial || (await roughCount(db, table)) <= FEW) return undefined;
  const page = await firstPage<Id>(db, list);
  return isWhole || page.items.length > 0 ? { ...page, bound: "whole" } : undefined;
}

/** Stepping through the few issuers spares every identity an index on its subject. drizzle has no recursive query. */
const ISSUERS = sql`(
  with recursive issuers(issuer) as (
    select min(issuer) from ${identities}
    union all
    select (select min(issuer) from ${identities} where issuer > issuers.issuer) from issuers where issuer is not null)
  select issuer from issuers)`;

/** The ids of the users who have just that username, email address, subject or id, all through indexes. */
function usersCalled({ part, name, keys }: Terms): SQLWrapper {
  const hasSubject = and(inArray(identities.issuer, ISSUERS), inArray(identities.subject, listOf(keys)));
  const hasIdOrEmail = or(inArray(users.id, listOf(keys)), eq(users.email, part), eq(users.originEmailFolded, part));
  return union(
    subquery
      .select({ id: accounts.userId })
      .from(accounts)
      .where(eq(accounts.username, name ?? "")),
    subquery.select({ id: identities.userId }).from(identities).where(hasSubject),
    subquery.select({ id: users.id }).from(users).where(hasIdOrEmail),
  );
}

/** The user is called so, or has the terms in their username or in either email address. */
function resembles(terms: Terms, userId: SQL): SQL | undefined {
  const hasTerms = or(
    contains(accounts.username, terms.name),
    inAddress(terms, users.email),
    inAddress(terms, users.originEmailFolded),
  );
  const withTerms = subquery
    .select({ id: users.id })
    .from(users)
    .leftJoin(accounts, eq(accounts.userId, users.id))
    .where(and(eq(users.id, userId), hasTerms));
  return or(inArray(userId, usersCalled(terms)), exists(withTerms));
}

/** The address has the part in it, or the name: greta.novak@ for "Greta Novak". */
function inAddress({ part, name }: Terms, address: SQLWrapper): SQL | undefined {
  const hasName = name?.includes("_") ? contains(sql`replace(${address}, '.', '_')`, name) : undefined;
  return or(contains(address, part), hasName);
}

/** D1 limits the pattern of a LIKE to 50 bytes. */
function contains(text: SQLWrapper, part: string | null): SQL {
  return sql`instr(${text}, ${part})`;
}
