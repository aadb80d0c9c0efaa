import { and, eq, inArray, isNull, ne, or, type SQL, sql } from "drizzle-orm";
import type { Departure, StatusFacts } from "../rules/leaving.ts";
import { existsInGoToSocial } from "./accounts.ts";
import type { Statement } from "./database.ts";
import { accounts, checks, departures, events, identities, watches } from "./schema.ts";
import { anyRow, insertFrom, jsonFlag, jsonObject, jsonRows, listOf } from "./sql.ts";

// What is stored of who has left.

export const isCheckOfIdentity = and(eq(checks.issuer, identities.issuer), eq(checks.subject, identities.subject));
export const isWatchOfIdentity = eq(watches.issuer, identities.issuer);

export const isWaiting = eq(departures.state, "waiting");

/** Of a row in `identities`: its user is waiting to be signed out. */
export const isUserWaiting = jsonFlag(anyRow(departures, and(eq(departures.userId, identities.userId), isWaiting)));

/** For a query from `identities`, with `checks` and `watches` left joined by the two conditions above. */
export const statusFacts: SQL<StatusFacts> = jsonObject({
  issuer: identities.issuer,
  lastSignInAt: identities.lastSignInAt,
  hasToken: jsonFlag(sql`${checks.token} is not null`),
  confirmedAt: checks.confirmedAt,
  denial: checks.denial,
  excuse: checks.excuse,
  problem: checks.problem,
  unknownSince: checks.unknownSince,
  schedule: watches.schedule,
  scheduleSince: watches.since,
});

/** @param userId It must not name a column of `identities`, `checks` or `watches`. */
export function identitiesOf(userId: SQL | string): SQL<Departure["identities"]> {
  return jsonRows({ subject: identities.subject, deniedAt: checks.deniedAt, facts: statusFacts }, (select) =>
    select
      .from(identities)
      .leftJoin(checks, isCheckOfIdentity)
      .leftJoin(watches, isWatchOfIdentity)
      .where(eq(identities.userId, userId)),
  );
}

/** A provider has confirmed the user. */
export function noteReturn(userId: string): Statement {
  return (orm) =>
    orm
      .update(departures)
      .set({ state: "back" })
      .where(and(eq(departures.userId, userId), ne(departures.state, "back")));
}

/** For a user who is erased. */
export function forgetDeparture(userId: string): Statement {
  return (orm) => orm.delete(departures).where(eq(departures.userId, userId));
}

/**
 * Keeps that GoToSocial has deleted these accounts, with an event for each user whose account is new among them.
 * After GoToSocial is restored, a name can be someone else's, so an account is matched by its id where that is known.
 */
export function noteDeleted(deleted: { id: string; username: string }[], now: number): Statement[] {
  const isNews = and(
    inArray(accounts.username, listOf(deleted.map(({ username }) => username))),
    or(isNull(accounts.accountId), inArray(accounts.accountId, listOf(deleted.map(({ id }) => id)))),
    existsInGoToSocial,
    sql`+${accounts.userId} is not null`,
    isNull(accounts.deletedAt),
  );
  const event = { at: now, kind: "account_deleted", userId: accounts.userId } as const;
  return [
    (orm) => insertFrom(orm, events, event, sql`from ${accounts} where ${isNews}`),
    (orm) => orm.update(accounts).set({ deletedAt: now, disabledReason: "disabled" }).where(isNews),
  ];
}
