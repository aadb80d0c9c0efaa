import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** In one row: how asking GoToSocial for its admins has gone, and what the script's credential is made from. */
export const roleSync = sqliteTable("role_sync", {
  id: integer("id").primaryKey(),
  /** The changes that were waiting when it was last asked. */
  waiting: text("waiting"),
  /** How often it has been asked about just those. */
  tries: integer("tries"),
  askedAt: integer("asked_at"),
  /** Why that told nothing. */
  failure: text("failure"),
  /** When it last listed all its admins. */
  listedAt: integer("listed_at"),
  scriptSalt: text("script_salt"),
});

/** What the brake counts: a demotion that rests on a provider's word. */
export const demotions = sqliteTable("demotions", {
  username: text("username").primaryKey(),
  /** 0 when the operator has overruled its hold. */
  noticedAt: integer("noticed_at").notNull(),
  appliedAt: integer("applied_at"),
});
