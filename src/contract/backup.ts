import * as v from "valibot";
import { isUsername } from "./limits.ts";
import { releasedCause, releasedDisabledReason, releasedEventKind, releasedStatus } from "./released.ts";
import { ACCOUNT_STATUSES, CAUSES, DISABLED_REASONS, EVENT_KINDS, ROLES } from "./vocabulary.ts";

// What a backup holds, which is also what the API exports and restores. A field is named after its SQL column, in camel
// case. A column that is not listed here is not exported. A released version never changes: add with `since`.

export const BACKUP_VERSIONS = [1, 2, 3] as const;
export type BackupVersion = (typeof BACKUP_VERSIONS)[number];

export const LATEST_VERSION = 3;

/** What a request that names no version gets. The command line of 2077d28 names none. */
export const DEFAULT_VERSION = 2;

const text = v.string();
const whole = v.pipe(v.number(), v.safeInteger());
const role = v.picklist(ROLES);
const username = v.pipe(text, v.check(isUsername, "not a username"));
const maybe = v.nullable;

/** A field that earlier versions lack. It is null in their backups. */
const since = <const Schema extends v.GenericSchema>(version: BackupVersion, schema: Schema) =>
  v.pipe(v.optional(maybe(schema), null), v.metadata({ since: version }));

// Strict, so that a column which this release does not know is an error, not a loss.
const row = v.strictObject;

/** In the order of a restore: what refuses people comes first, and a user before what refers to them. */
export const ROWS = v.strictObject({
  erasures: row({ issuer: text, hash: text }),
  unlinkedIdentities: row({ issuer: text, subject: text, userId: since(2, text) }),
  endings: row({
    username,
    externalId: text,
    email: maybe(text),
    cause: v.picklist(CAUSES),
    actor: maybe(text),
    owedAt: whole,
    spareFrom: maybe(whole),
    sweptAt: maybe(whole),
    dueAt: whole,
    failure: maybe(text),
  }),
  users: row({
    id: text,
    subject: text,
    email: text,
    emailProven: v.boolean(),
    originEmail: text,
    originEmailFolded: text,
    originRole: maybe(role),
    createdAt: whole,
    firstHandOffAt: maybe(whole),
    blockedAt: maybe(whole),
    sessionEpoch: whole,
    turnHolder: maybe(text),
    turnEndsAt: maybe(whole),
    emailFellBackAt: since(2, whole),
    unlinkedAt: since(3, whole),
    passwordLinkAllowedAt: since(3, whole),
    signedOutAt: since(3, whole),
    keptSession: since(3, text),
  }),
  accounts: row({
    username,
    userId: maybe(text),
    status: v.picklist(ACCOUNT_STATUSES),
    offeredAt: since(2, whole),
    originId: since(2, text),
    reportedRole: since(2, role),
    reportedClosure: since(2, v.picklist(DISABLED_REASONS)),
    reportedAt: since(2, whole),
    appliedRole: since(2, role),
    appliedAt: since(2, whole),
    deletedAt: since(3, whole),
    vacatedBy: since(3, text),
  }),
  identities: row({
    issuer: text,
    subject: text,
    userId: text,
    role,
    groupsSeen: v.boolean(),
    provenEmail: maybe(text),
    lastSignInAt: maybe(whole),
    previousSignInAt: since(2, whole),
    heardAt: since(2, whole),
    roleBasis: since(2, text),
    sessionKeys: since(2, text),
    loggedOutAt: since(3, whole),
  }),
  departures: row({
    userId: text,
    state: v.picklist(["waiting", "ended", "back"]),
    noticedAt: whole,
    endedAt: maybe(whole),
  }),
  events: row({
    id: whole,
    at: whole,
    kind: v.picklist(EVENT_KINDS),
    userId: maybe(text),
    issuer: maybe(text),
    subject: maybe(text),
    email: maybe(text),
    actor: maybe(text),
    detail: maybe(text),
    failure: maybe(text),
    requestId: maybe(text),
    attempt: maybe(text),
  }),
});

export type TableName = keyof typeof ROWS.entries;
export type Row<Name extends TableName> = v.InferOutput<typeof ROWS>[Name];

export const TABLE_NAMES = v.keyof(ROWS).options;

/** The tables that a backup of that version has, in the order of a restore. */
export function tablesOf(version: BackupVersion): TableName[] {
  const since: Partial<Record<TableName, BackupVersion>> = { endings: 2, departures: 3 };
  return TABLE_NAMES.filter((table) => (since[table] ?? 1) <= version);
}

/** The fields that a table's rows have in that version. */
export function fieldsOf(table: TableName, version: BackupVersion): string[] {
  return Object.entries<v.GenericSchema>(ROWS.entries[table].entries)
    .filter(([, schema]) => Number(v.getMetadata(schema).since ?? 1) <= version)
    .map(([name]) => name);
}

const RELEASED_WORDS: { [Name in TableName]?: (row: Row<Name>) => Partial<Row<Name>> } = {
  events: ({ kind }) => ({ kind: releasedEventKind(kind) }),
  endings: ({ cause }) => ({ cause: releasedCause(cause) }),
  accounts: ({ status, reportedClosure }) => ({
    status: releasedStatus(status),
    reportedClosure: reportedClosure && releasedDisabledReason(reportedClosure),
  }),
};

/** The row with only such words as version 2 has. */
export function inReleasedWords<Name extends TableName>(table: Name, row: Row<Name>): Row<Name> {
  return { ...row, ...RELEASED_WORDS[table]?.(row) };
}

/** `next` is the following request's `after`. A Worker that names no `version` has answered in version 2. */
export const BackupPage = v.object({
  rows: v.array(v.unknown()),
  next: v.optional(v.number()),
  version: v.optional(v.picklist(BACKUP_VERSIONS)),
});
export type BackupPage = v.InferOutput<typeof BackupPage>;
