import * as v from "valibot";
import { ACCOUNT_STATUSES, CLOSURES, EVENT_KINDS, ROLES } from "../../src/db/vocabulary.ts";
import { isUsername } from "../../src/users/username.ts";
import { CommandError } from "../command-error.ts";
import { printable, toJson } from "../terminal.ts";

// The backup format. Later releases must read every version of it: a change here needs a new one.

const FORMAT = "gts-edge-auth-backup";
const VERSION = 2;

/** The most that `import` reads. */
export const MAX_BYTES = 100 * 1024 * 1024;

const text = v.string();
const whole = v.pipe(v.number(), v.safeInteger());
const role = v.picklist(ROLES);
const username = v.pipe(text, v.check(isUsername, "not a username"));
const maybe = v.nullable;
/** A column that version 1 lacks. */
const added = <const Schema extends v.GenericSchema>(schema: Schema) => v.optional(maybe(schema), null);

// Strict, so that a column which this release does not know is an error, not a loss.
const rows = <const Entries extends v.ObjectEntries>(entries: Entries) => v.array(v.strictObject(entries));

/** In the order of a restore: what refuses people comes first, and a user before what refers to them. */
export const Tables = v.strictObject({
  erasures: rows({ issuer: text, hash: text }),
  unlinkedIdentities: rows({ issuer: text, subject: text, userId: added(text) }),
  users: rows({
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
    emailFellBackAt: added(whole),
  }),
  accounts: rows({
    username,
    userId: maybe(text),
    status: v.picklist(ACCOUNT_STATUSES),
    offeredAt: added(whole),
    originId: added(text),
    reportedRole: added(role),
    reportedClosure: added(v.picklist(CLOSURES)),
    reportedAt: added(whole),
    appliedRole: added(role),
    appliedAt: added(whole),
  }),
  identities: rows({
    issuer: text,
    subject: text,
    userId: text,
    role,
    groupsSeen: v.boolean(),
    provenEmail: maybe(text),
    lastSignInAt: maybe(whole),
    previousSignInAt: added(whole),
    heardAt: added(whole),
    roleBasis: added(text),
  }),
  events: rows({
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

export type Tables = v.InferOutput<typeof Tables>;

export const TABLE_NAMES = v.keyof(Tables).options;

const Backup = v.object({
  format: v.literal(FORMAT),
  version: v.picklist([1, VERSION]),
  exportedAt: text,
  tables: Tables,
});

export type Backup = v.InferOutput<typeof Backup>;

export function isBackup(value: unknown): value is { version?: unknown } {
  return v.is(v.object({ format: v.literal(FORMAT) }), value);
}

export function readBackup(value: { version?: unknown }): Backup {
  if (Number(value.version) > VERSION) {
    throw new CommandError(`This backup is of version ${Number(value.version)}. Upgrade gts-edge-auth to restore it.`);
  }
  const damaged = (fault: string): Error =>
    new CommandError(printable(`The backup is damaged: ${fault}. Nothing was written.`));
  const backup = v.safeParse(Backup, value, { abortEarly: true });
  if (!backup.success) throw damaged(`${v.getDotPath(backup.issues[0])}: ${backup.issues[0].message}`);
  const fault = faultIn(backup.output.tables);
  if (fault) throw damaged(fault);
  return backup.output;
}

/** JSON with a row on each line, which suits grep and diff. */
export function writeBackup(tables: Tables): string {
  const head = JSON.stringify({ format: FORMAT, version: VERSION, exportedAt: new Date().toISOString() });
  const lists = TABLE_NAMES.map((name) => `"${name}":[${tables[name].map((row) => `\n${toJson(row)}`).join(",")}\n]`);
  return `${head.slice(0, -1)},"tables":{\n${lists.join(",\n")}\n}}\n`;
}

/** What D1's constraints would refuse half way through a restore. */
export function faultIn(tables: Tables): string | undefined {
  const { users, accounts, identities, unlinkedIdentities, erasures, events } = tables;
  const ids = new Set(users.map(({ id }) => id));
  const orphan = [...accounts, ...identities].find(({ userId }) => userId !== null && !ids.has(userId));
  if (orphan) return `the user ${orphan.userId} is referred to, but missing`;
  return (
    repeatIn(users, ["id"], ["subject"], ["email"], ["originEmailFolded"]) ??
    repeatIn(accounts, ["username"], ["userId"]) ??
    repeatIn(identities, ["issuer", "subject"]) ??
    repeatIn(unlinkedIdentities, ["issuer", "subject"]) ??
    repeatIn(erasures, ["issuer", "hash"]) ??
    repeatIn(events, ["id"], ["attempt"])
  );
}

function repeatIn<Row>(table: Row[], ...keys: (keyof Row)[][]): string | undefined {
  for (const key of keys) {
    const seen = new Set<string>();
    for (const row of table) {
      const value = JSON.stringify(key.map((column) => row[column]));
      if (seen.has(value)) return `two rows have the ${key.join(" and ")} ${value.slice(1, -1)}`;
      if (value !== "[null]") seen.add(value);
    }
  }
  return undefined;
}
