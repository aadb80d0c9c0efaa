import { relations, sql } from "drizzle-orm";
import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { ACCOUNT_STATUSES, EVENT_KINDS, ROLES } from "./vocabulary.ts";

// Times are milliseconds since 1970. Nothing cascades: on D1, a table rebuild would empty the child tables.

export const users = sqliteTable(
  "users",
  {
    id: text("id").primaryKey(),
    /** What GoToSocial stores as `external_id`. */
    subject: text("subject").notNull().unique(),
    /** The current address, folded. Linking matches this one. */
    email: text("email").notNull().unique(),
    emailProven: integer("email_proven", { mode: "boolean" }).notNull(),
    /** The address that GoToSocial holds, in its spelling. The hand-off carries this one. */
    originEmail: text("origin_email").notNull(),
    originEmailFolded: text("origin_email_folded").notNull().unique(),
    /** Null until an import has shown it, or GoToSocial is asked to create the account. */
    originRole: text("origin_role", { enum: ROLES }),
    createdAt: integer("created_at").notNull(),
    /** Until the first hand-off, GoToSocial has heard of no address for a user made here. */
    firstHandOffAt: integer("first_hand_off_at"),
    blockedAt: integer("blocked_at"),
    /** Raising it ends every session on the account and admin pages. */
    sessionEpoch: integer("session_epoch").notNull(),
    /** The request whose turn it is to settle this user's account with GoToSocial. */
    turnHolder: text("turn_holder"),
    turnEndsAt: integer("turn_ends_at"),
  },
  (table) => [index("users_origin_admins").on(table.id).where(sql`origin_role = 'admin'`)],
);

export const accounts = sqliteTable("accounts", {
  username: text("username").primaryKey(),
  /** Null when GoToSocial holds the name for someone who is not here. */
  userId: text("user_id")
    .unique()
    .references(() => users.id),
  status: text("status", { enum: ACCOUNT_STATUSES }).notNull(),
});

export const identities = sqliteTable(
  "identities",
  {
    issuer: text("issuer").notNull(),
    subject: text("subject").notNull(),
    userId: text("user_id")
      .notNull()
      .references(() => users.id),
    role: text("role", { enum: ROLES }).notNull(),
    /** False when the role rests on an absent groups claim. */
    groupsSeen: integer("groups_seen", { mode: "boolean" }).notNull(),
    /** The last address that this identity proved, folded. */
    provenEmail: text("proven_email"),
    lastSignInAt: integer("last_sign_in_at"),
  },
  (table) => [
    primaryKey({ columns: [table.issuer, table.subject] }),
    index("identities_user").on(table.userId),
    index("identities_admins").on(table.userId).where(sql`role = 'admin'`),
  ],
);

/** Never linked again by email or by import. */
export const unlinkedIdentities = sqliteTable(
  "unlinked_identities",
  { issuer: text("issuer").notNull(), subject: text("subject").notNull() },
  (table) => [primaryKey({ columns: [table.issuer, table.subject] })],
);

/** What stays refused of an erased person: the hash of a subject under its issuer, or of an address under "". */
export const erasures = sqliteTable(
  "erasures",
  { issuer: text("issuer").notNull(), hash: text("hash").notNull() },
  (table) => [primaryKey({ columns: [table.issuer, table.hash] })],
);

/** Every numbered form of `name` below `next` is taken. */
export const nameCursors = sqliteTable("name_cursors", {
  name: text("name").primaryKey(),
  next: integer("next").notNull(),
});

export const handOffs = sqliteTable("hand_offs", {
  codeHash: text("code_hash").primaryKey(),
  subject: text("subject").notNull(),
  email: text("email").notNull(),
  role: text("role", { enum: ROLES }).notNull(),
  expiresAt: integer("expires_at").notNull(),
});

export const events = sqliteTable(
  "events",
  {
    id: integer("id").primaryKey(),
    at: integer("at").notNull(),
    kind: text("kind", { enum: EVENT_KINDS }).notNull(),
    userId: text("user_id"),
    issuer: text("issuer"),
    subject: text("subject"),
    email: text("email"),
    /** Who did it, when not the user. */
    actor: text("actor"),
    detail: text("detail"),
    /** Why a sign-in that was admitted did not finish. */
    failure: text("failure"),
    requestId: text("request_id"),
    // KV can serve a deleted key for a minute, so single use is enforced here.
    attempt: text("attempt").unique(),
  },
  (table) => [index("events_user").on(table.userId)],
);

export const userRelations = relations(users, ({ one, many }) => ({
  account: one(accounts),
  identities: many(identities),
}));

export const accountRelations = relations(accounts, ({ one }) => ({
  user: one(users, { fields: [accounts.userId], references: [users.id] }),
}));

export const identityRelations = relations(identities, ({ one }) => ({
  user: one(users, { fields: [identities.userId], references: [users.id] }),
}));
