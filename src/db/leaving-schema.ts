import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { BRAKED, CAUSES, EXCUSES, FAILINGS } from "./vocabulary.ts";

// Of these tables a backup holds `endings` alone, so that after a restore people are not covered, rather than signed out.

/** It stands alone, so that it outlives an erasure. */
export const endings = sqliteTable(
  "endings",
  {
    username: text("username").primaryKey(),
    externalId: text("external_id").notNull(),
    /** Only while GoToSocial may not know an imported user by their external id. */
    email: text("email"),
    cause: text("cause", { enum: CAUSES }).notNull(),
    actor: text("actor"),
    owedAt: integer("owed_at").notNull(),
    /** The first sign-in that was admitted since. Tokens from then on are spared. */
    spareFrom: integer("spare_from"),
    /** When the last sweep that saw every token began. */
    sweptAt: integer("swept_at"),
    dueAt: integer("due_at").notNull(),
    failure: text("failure"),
  },
  (table) => [index("endings_due").on(table.dueAt)],
);

export const checks = sqliteTable(
  "checks",
  {
    issuer: text("issuer").notNull(),
    subject: text("subject").notNull(),
    /** The refresh token, sealed. */
    token: text("token"),
    tokenExpiresAt: integer("token_expires_at"),
    /** Null without a token. */
    dueAt: integer("due_at"),
    leasedUntil: integer("leased_until"),
    /** The provider may have replaced the token, and the new one is not stored. */
    inFlight: integer("in_flight", { mode: "boolean" }),
    vouchedAt: integer("vouched_at"),
    failing: text("failing", { enum: FAILINGS }),
    excuse: text("excuse", { enum: EXCUSES }),
    excusedAt: integer("excused_at"),
    /** Since when its claims have lacked groups, where that matters. */
    grouplessSince: integer("groupless_since"),
    problem: text("problem"),
  },
  (table) => [primaryKey({ columns: [table.issuer, table.subject] }), index("checks_due").on(table.dueAt)],
);

/** A provider with `OIDC_RECHECK` or `OIDC_LAPSE_AFTER`, as the scheduled job has seen it. */
export const watches = sqliteTable("watches", {
  issuer: text("issuer").primaryKey(),
  settings: text("settings").notNull(),
  since: integer("since").notNull(),
  scannedAt: integer("scanned_at"),
  groupsSeenAt: integer("groups_seen_at"),
});

export const departures = sqliteTable(
  "departures",
  {
    userId: text("user_id").primaryKey(),
    /** `back`: a provider has vouched for them again. The row stays, since the brake counts recent endings. */
    state: text("state", { enum: ["waiting", "ended", "back"] }).notNull(),
    noticedAt: integer("noticed_at").notNull(),
    endedAt: integer("ended_at"),
  },
  (table) => [index("departures_state").on(table.state), index("departures_ended").on(table.endedAt)],
);

export const brakes = sqliteTable("brakes", {
  kind: text("kind", { enum: BRAKED }).primaryKey(),
  /** Null while it is off. */
  since: integer("since"),
  people: integer("people").notNull(),
  releasedAt: integer("released_at"),
});
