import * as v from "valibot";
import { isUsername } from "../../src/contract/limits.ts";
import { ACCOUNT_STATUSES, CAUSES, DISABLED_REASONS, EVENT_KINDS, ROLES } from "../../src/contract/vocabulary.ts";

const text = v.string();
const whole = v.pipe(v.number(), v.safeInteger());
const role = v.picklist(ROLES);
const username = v.pipe(text, v.check(isUsername, "not a username"));
const maybe = v.nullable;
/** A column that version 1 lacks. */
const added = <const Schema extends v.GenericSchema>(schema: Schema) => v.optional(maybe(schema), null);

// Strict, so that a column which this release does not know is an error, not a loss.
const row = v.strictObject;

/** In the order of a restore: what refuses people comes first, and a user before what refers to them. */
const ROWS = v.strictObject({
  erasures: row({ issuer: text, hash: text }),
  unlinkedIdentities: row({ issuer: text, subject: text, userId: added(text) }),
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
    emailFellBackAt: added(whole),
  }),
  accounts: row({
    username,
    userId: maybe(text),
    status: v.picklist(ACCOUNT_STATUSES),
    offeredAt: added(whole),
    originId: added(text),
    reportedRole: added(role),
    reportedClosure: added(v.picklist(DISABLED_REASONS)),
    reportedAt: added(whole),
    appliedRole: added(role),
    appliedAt: added(whole),
  }),
  identities: row({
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
    sessionKeys: added(text),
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

/** Each table is read afresh, from disk, whenever it is iterated. */
export type Tables = { [Name in TableName]: Iterable<Row<Name>> };

export const TABLE_NAMES = v.keyof(ROWS).options;

type Refuse = (where: string, why: string) => Error;

/** Tables that check each row as it is read. */
export function checked(itemsOf: (name: TableName) => Iterable<unknown>, refuse: Refuse): Tables {
  const table = (name: TableName) => ({ [Symbol.iterator]: () => rowsIn(name, itemsOf(name), refuse) });
  // TypeScript cannot follow each name to its own kind of row.
  return Object.fromEntries(TABLE_NAMES.map((name) => [name, table(name)])) as unknown as Tables;
}

/** Equal rows come out with equal JSON, whatever the order of their keys was. */
export function* rowsIn(name: TableName, items: Iterable<unknown>, refuse: Refuse): Generator<Row<TableName>> {
  let at = 0;
  for (const item of items) {
    const { success, output, issues } = v.safeParse(ROWS.entries[name], item, { abortEarly: true });
    if (!success) throw refuse([name, at, v.getDotPath(issues[0]) ?? []].flat().join("."), issues[0].message);
    yield output;
    at++;
  }
}
