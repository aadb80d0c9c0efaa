import { and, count, desc, eq, gt, inArray, isNotNull, isNull, lte, type SQL, sql } from "drizzle-orm";
import type { StatusFacts } from "../rules/leaving.ts";
import { type Database, readFacts } from "./database.ts";
import { AT_ONCE } from "./departures.ts";
import { isCheckOfIdentity, isUserWaiting, isWaiting, isWatchOfIdentity, statusFacts } from "./leaving.ts";
import { isAt } from "./rechecks.ts";
import { accounts, checks, departures, endings, identities, watches } from "./schema.ts";
import { anyRow, jsonFlag, jsonObject, jsonRows, subquery } from "./sql.ts";

// What admins are shown of who has left. Each list has a bound, and each query an index.

const MOST_LISTED = 50;

/** A page of all identities looks at a fixed number, so it may list none of them. */
const LOOKED_AT = 200;

export interface ListedIdentity {
  userId: string;
  username: string | null;
  subject: string;
  /** The user is waiting to be signed out. */
  isWaiting: boolean;
  facts: StatusFacts;
}

function identitiesWhere(where: SQL | undefined): SQL<ListedIdentity[]> {
  const fields = {
    userId: identities.userId,
    username: accounts.username,
    subject: identities.subject,
    isWaiting: isUserWaiting,
    facts: statusFacts,
  };
  return jsonRows(fields, (select) =>
    select
      .from(identities)
      .leftJoin(checks, isCheckOfIdentity)
      .leftJoin(watches, isWatchOfIdentity)
      .leftJoin(accounts, eq(accounts.userId, identities.userId))
      .where(where),
  );
}

export async function readIdentitiesOf(db: Database, userId: string): Promise<ListedIdentity[]> {
  return (await readFacts(db, "leaving.user", identitiesWhere(eq(identities.userId, userId)))).facts;
}

/** @param after The last page's `next`, or 0. */
export async function readIdentities(db: Database, after: number): Promise<{ items: ListedIdentity[]; next?: string }> {
  const [position, last] = [sql`${identities}.rowid`, after + LOOKED_AT];
  const query = jsonObject({
    items: identitiesWhere(and(gt(position, after), lte(position, last))),
    hasMore: jsonFlag(anyRow(identities, gt(position, last))),
  });
  const { items, hasMore } = (await readFacts(db, "leaving.page", query)).facts;
  return { items, next: hasMore ? String(last) : undefined };
}

/** @param issuers The providers that have re-checks. */
export async function readOpenMatters(db: Database, issuers: string[]) {
  const waiting = subquery
    .select({ id: departures.userId })
    .from(departures)
    .where(isWaiting)
    .orderBy(departures.noticedAt)
    .limit(AT_ONCE);
  const unanswered = subquery
    .select({ issuer: checks.issuer, subject: checks.subject })
    .from(checks)
    .where(and(gt(checks.unknownSince, 0), isNotNull(checks.token), isAt(issuers)))
    .orderBy(checks.unknownSince)
    .limit(MOST_LISTED);
  const unfinished = subquery
    .select({ name: endings.username })
    .from(endings)
    .where(isNull(endings.sweptAt))
    .limit(MOST_LISTED);
  const deleted = subquery
    .select({ name: accounts.username })
    .from(accounts)
    .where(and(gt(accounts.deletedAt, 0), sql`+${accounts.userId} is not null`))
    .orderBy(desc(accounts.deletedAt))
    .limit(MOST_LISTED);
  const nextDue = subquery
    .select({ at: checks.dueAt })
    .from(checks)
    .where(and(gt(checks.dueAt, 0), isAt(issuers)))
    .orderBy(checks.dueAt)
    .limit(1);
  const { username, cause, owedAt, failure } = endings;
  const query = jsonObject({
    waiting: identitiesWhere(inArray(identities.userId, waiting)),
    waitingCount: sql<number>`${subquery.select({ count: count() }).from(departures).where(isWaiting)}`,
    unanswered: identitiesWhere(sql`(${identities.issuer}, ${identities.subject}) in ${unanswered}`),
    owed: jsonRows({ username, cause, owedAt, failure }, (select) =>
      select.from(endings).where(inArray(username, unfinished)),
    ),
    deleted: jsonRows({ username: accounts.username }, (select) =>
      select.from(accounts).where(inArray(accounts.username, deleted)),
    ),
    nextDueAt: sql<number | null>`${nextDue}`,
  });
  return (await readFacts(db, "leaving.report", query)).facts;
}
