import { sql } from "drizzle-orm";
import { check, index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import {
  ACCOUNT_STATUSES,
  BRAKED,
  CAUSES,
  DISABLED_REASONS,
  EVENT_KINDS,
  EXCUSES,
  FAILINGS,
  ROLES,
} from "../contract/vocabulary.ts";

// Times are milliseconds since 1970. Nothing cascades: on D1, a table rebuild would empty the child tables.
// A deploy migrates first, so the last release must run on this schema: add only nullable columns, indexes, and tables
// with no foreign key.

export const users = sqliteTable(
  "users",
  {
    id: text("id").primaryKey(),
    /** What GoToSocial knows the user by. */
    externalId: text("subject").notNull().unique(),
    /** The current address, folded. Linking matches this one. */
    email: text("email").notNull().unique(),
    emailProven: integer("email_proven", { mode: "boolean" }).notNull(),
    /** The address that GoToSocial holds, in its spelling. The hand-off carries this one. */
    originEmail: text("origin_email").notNull(),
    originEmailFolded: text("origin_email_folded").notNull().unique(),
    /** For the first release, which kept GoToSocial's word and its own intent here. See `accounts.reportedRole`. */
    legacyRole: text("origin_role", { enum: ROLES }),
    createdAt: integer("created_at").notNull(),
    /** Written for the first release alone, which reads it. */
    firstHandOffAt: integer("first_hand_off_at"),
    blockedAt: integer("blocked_at"),
    /** Raising it ends every session on the account and admin pages. */
    sessionEpoch: integer("session_epoch").notNull(),
    /** The one request that may open or create this user's account in a private session. */
    leaseHolder: text("turn_holder"),
    leaseEndsAt: integer("turn_ends_at"),
    /** When `email` fell back to an address that the person had left. Until it is proven again, it links nobody. */
    emailFellBackAt: integer("email_fell_back_at"),
    /** When an identity was last unlinked from the user. */
    unlinkedAt: integer("unlinked_at"),
    /** After an unlink the account's password links nobody, until an admin allows that again. */
    passwordLinkAllowedAt: integer("password_link_allowed_at"),
    /** When the user was last signed out everywhere. An older login at a provider no longer lets them in. */
    signedOutAt: integer("signed_out_at"),
    /** The id of the session that raised `sessionEpoch` and goes on, with that epoch. */
    keptSession: text("kept_session"),
  },
  (table) => [
    index("users_origin_admins").on(table.id).where(sql`origin_role = 'admin'`),
    index("users_blocked").on(table.id).where(sql`blocked_at is not null`),
    index("users_turns").on(table.leaseEndsAt).where(sql`turn_ends_at is not null`),
  ],
);

/** Its states, and every change of one, are in `rules/users.ts` and `store/accounts.ts`. */
export const accounts = sqliteTable(
  "accounts",
  {
    username: text("username").primaryKey(),
    /** Null when GoToSocial holds the name for someone who is not here. */
    userId: text("user_id")
      .unique()
      .references(() => users.id),
    status: text("status", { enum: ACCOUNT_STATUSES }).notNull(),
    /** When GoToSocial was about to be asked to create it. Null once the answer is known. */
    offeredAt: integer("offered_at"),
    // GoToSocial's word, and nothing else. Null is unknown.
    accountId: text("origin_id"),
    reportedRole: text("reported_role", { enum: ROLES }),
    disabledReason: text("reported_closure", { enum: DISABLED_REASONS }),
    reportedAt: integer("reported_at"),
    /** What GoToSocial's command line was last told, until the running server reports it. */
    appliedRole: text("applied_role", { enum: ROLES }),
    appliedAt: integer("applied_at"),
    /** When GoToSocial first listed the account as suspended, which is how it shows one that was deleted. */
    deletedAt: integer("deleted_at"),
    /** The user who left this second account. The operator can move them back to it. */
    vacatedBy: text("vacated_by"),
  },
  (table) => [
    index("accounts_admins").on(table.username).where(sql`reported_role = 'admin'`),
    index("accounts_stranded").on(table.userId, table.offeredAt).where(sql`user_id is null and offered_at is not null`),
    index("accounts_deleted").on(table.deletedAt).where(sql`deleted_at is not null`),
    index("accounts_applied").on(table.username).where(sql`applied_role is not null`),
  ],
);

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
    /** What `lastSignInAt` goes back to, if that sign-in does not finish. */
    previousSignInAt: integer("previous_sign_in_at"),
    /** When the provider last gave the claims that `role` comes from. */
    heardAt: integer("heard_at"),
    /** The settings that decided `role` then. */
    roleBasis: text("role_basis"),
    /** Hashes of its last few sessions at the provider, end to end, for a logout that names no subject. */
    sessionKeys: text("session_keys"),
    /** When its provider last reported a logout. */
    loggedOutAt: integer("logged_out_at"),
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
  {
    issuer: text("issuer").notNull(),
    subject: text("subject").notNull(),
    /** Whose it was, so that an erasure finds it. Null if it was several people's. */
    userId: text("user_id"),
  },
  (table) => [
    primaryKey({ columns: [table.issuer, table.subject] }),
    index("unlinked_identities_user").on(table.userId).where(sql`user_id is not null`),
  ],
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

/**
 * One row for each attempt at something that is limited by the hour: see `store/attempts.ts`. KV can serve a deleted
 * key for a minute, so single use is enforced here too. The migration makes it WITHOUT ROWID, which saves a write.
 */
export const attempts = sqliteTable(
  "verdicts",
  {
    scope: text("issuer").notNull(),
    key: text("subject_hash").notNull(),
    id: text("attempt_key").notNull(),
    requestId: text("request_id").notNull(),
    // Only the second release uses these three.
    legacyKind: text("kind"),
    legacyUserId: text("user_id"),
    legacySettled: integer("settled"),
    expiresAt: integer("expires_at").notNull(),
    /** Marks the request's last batch, so that after a lost connection it can tell whether that was written. */
    lastWrite: text("last_write"),
  },
  (table) => [primaryKey({ columns: [table.scope, table.key, table.id] })],
);

/** It stays empty. A batch fails on purpose by inserting a row: see `abortUnless`. */
export const guards = sqliteTable("guards", { holds: integer("holds") }, () => [check("facts_unchanged", sql`holds`)]);

/** The Worker's own app at GoToSocial, in one row. Its secret opens nothing without a hand-off. */
export const ownApp = sqliteTable("own_app", {
  id: integer("id").primaryKey(),
  clientId: text("client_id").notNull(),
  clientSecret: text("client_secret").notNull(),
});

/** A private session that is under way, or was cut off and may have left its token alive. */
export const privateSessions = sqliteTable("visits", {
  id: text("id").primaryKey(),
  externalId: text("external_id").notNull(),
  beganAt: integer("began_at").notNull(),
  dueAt: integer("due_at").notNull(),
});

export const handOffs = sqliteTable("hand_offs", {
  codeHash: text("code_hash").primaryKey(),
  externalId: text("subject").notNull(),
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
    /** The code and the cause of what went wrong. */
    failure: text("failure"),
    requestId: text("request_id"),
    /** The first release's guard against replays. It is no longer written: see `attempts`. */
    legacyAttempt: text("attempt").unique(),
  },
  (table) => [
    index("events_user").on(table.userId),
    index("events_request").on(table.requestId),
    // Each entry is a row written, so a returning person's sign-in is left to be found through its user.
    index("events_email").on(table.email).where(sql`kind != 'signed_in' and email is not null`),
    index("events_subject").on(table.subject).where(sql`kind != 'signed_in' and subject is not null`),
  ],
);

// Of these tables a backup holds `endings` alone, so that after a restore people are unchecked, rather than signed out.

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

/** What lets the scheduled job ask a provider about an identity again, and what that has found. */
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
    confirmedAt: integer("vouched_at"),
    /** It stays until the provider confirms the person again. */
    denial: text("failing", { enum: FAILINGS }),
    /** Why a refusal of this token would not mean that the person has left. Without a token, why that was dropped. */
    excuse: text("excuse", { enum: EXCUSES }),
    /** When the person last signed out here. */
    excusedAt: integer("excused_at"),
    /** Since when its claims have lacked the groups that decide its role. */
    grouplessSince: integer("groupless_since"),
    /** The provider's own words, unless the last re-check confirmed the person. */
    problem: text("problem"),
    /** When the provider last gave the denial. */
    deniedAt: integer("denied_at"),
    /** Since when re-checks have told nothing. Without a token, when that was dropped. */
    unknownSince: integer("unknown_since"),
    /** How many runs in a row have met an error for this person alone. */
    errors: integer("errors"),
    /** Why other people's sign-outs wait for this person's next result. */
    awaitedFor: text("awaited_for", { enum: ["denial", "allow_lists"] }),
  },
  (table) => [
    primaryKey({ columns: [table.issuer, table.subject] }),
    index("checks_due").on(table.dueAt),
    index("checks_unknown").on(table.unknownSince).where(sql`unknown_since is not null`),
    index("checks_awaited").on(table.issuer, table.awaitedFor).where(sql`awaited_for is not null`),
  ],
);

/** A provider with `OIDC_RECHECK` or `OIDC_LAPSE_AFTER`, as the scheduled job has seen it. */
export const watches = sqliteTable("watches", {
  issuer: text("issuer").primaryKey(),
  /** Those two settings. */
  schedule: text("settings").notNull(),
  /** When the settings last changed. A lapse runs from then at the earliest. */
  since: integer("since").notNull(),
  /** When everyone was last looked at for a lapse. */
  scannedAt: integer("scanned_at"),
  /** Only the second release uses it. */
  legacyGroupsSeenAt: integer("groups_seen_at"),
  allowLists: text("allow_lists"),
  /** When a re-check last confirmed or denied anyone. */
  answeredAt: integer("answered_at"),
  /** When anyone's userinfo last carried claims. */
  userinfoSeenAt: integer("userinfo_seen_at"),
  /** When a run last left someone waiting to be signed out. */
  passedOverAt: integer("passed_over_at"),
});

/** A user who has left, by what their providers say. */
export const departures = sqliteTable(
  "departures",
  {
    userId: text("user_id").primaryKey(),
    /**
     * - `waiting`: they have lost nothing yet.
     * - `ended`: they have been signed out.
     * - `back`: a provider has confirmed them again. The row stays, since the safety stop counts recent sign-outs.
     */
    state: text("state", { enum: ["waiting", "ended", "back"] }).notNull(),
    noticedAt: integer("noticed_at").notNull(),
    endedAt: integer("ended_at"),
  },
  (table) => [
    index("departures_state").on(table.state),
    index("departures_ended").on(table.endedAt),
    index("departures_in_order").on(table.state, table.noticedAt),
  ],
);

/** The safety stops. */
export const brakes = sqliteTable("brakes", {
  kind: text("kind", { enum: BRAKED }).primaryKey(),
  /** Null while it is off. */
  since: integer("since"),
  people: integer("people").notNull(),
  releasedAt: integer("released_at"),
});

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
  /** When the role script was last allowed to restart GoToSocial, and the changes that were waiting for that. */
  restartedAt: integer("restarted_at"),
  restartedFor: text("restarted_for", { mode: "json" }).$type<string[]>(),
  /** The usernames of GoToSocial's moderators, and of the admins who were moderators before their promotion. */
  moderators: text("moderators", { mode: "json" }).$type<string[]>(),
  /** For the list of problems: since when each change has waited, and the admins whom no re-check reaches. */
  changesWaitingSince: text("changes_waiting_since", { mode: "json" }).$type<Record<string, number>>(),
  uncheckedAdmins: text("unchecked_admins", { mode: "json" }).$type<string[]>(),
});

/** What the safety stop counts: a demotion that rests on a provider's claims. */
export const demotions = sqliteTable("demotions", {
  username: text("username").primaryKey(),
  /** 0 when the operator has overruled its hold. */
  noticedAt: integer("noticed_at").notNull(),
  appliedAt: integer("applied_at"),
});

/** It has one row from when OIDC is seen to be off, or a backup is restored, until OIDC is back on. */
export const switchedOff = sqliteTable("switched_off", {
  id: integer("id").primaryKey(),
  since: integer("since").notNull(),
});

/** In one row: whether the scheduled job runs. */
export const heartbeat = sqliteTable("heartbeat", {
  id: integer("id").primaryKey(),
  /** When this database first expected the job to run. */
  expectedSince: integer("expected_since").notNull(),
  ranAt: integer("ran_at"),
});

/** What the scheduled job last found when it tried something, so that the list of problems need call nobody. */
export const probes = sqliteTable("probes", {
  name: text("name").primaryKey(),
  probedAt: integer("probed_at").notNull(),
  /** Null if all was well. `rules/problems.ts` has its shape. */
  finding: text("finding", { mode: "json" }),
  /** When its latest run of findings began, and when it last had one. */
  failingSince: integer("failing_since"),
  failedAt: integer("failed_at"),
});

/** A problem that `ALERT_URL` has been told of, and whose end it has yet to be told. */
export const alerts = sqliteTable("alerts", {
  key: text("key").primaryKey(),
  summary: text("summary").notNull(),
  /** Null until the first message is delivered. */
  sentAt: integer("sent_at"),
  /** No other run sends it meanwhile. */
  leasedUntil: integer("leased_until"),
});
