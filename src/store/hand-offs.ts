import { and, eq, lt, lte, type SQL, sql } from "drizzle-orm";
import { OWN_PREFIX, type OwnApp, type Role } from "../contract/vocabulary.ts";
import { hash, randomToken } from "../lib/crypto.ts";
import { DAY, MINUTE } from "../lib/time.ts";
import { type Database, type Orm, type Statement, type Step, writeReturning } from "./database.ts";
import { handOffs, ownApp, privateSessions, users } from "./schema.ts";
import { insertIf, jsonRow, subquery } from "./sql.ts";

// Hand-offs, and the records of the private sessions in which the Worker presents them itself.

/** What GoToSocial is told of a user. */
export interface HandOff {
  externalId: string;
  /** GoToSocial links by address whomever it does not know. Without one, only the external id matches. */
  email: string | null;
  /** GoToSocial reads this only when it creates an account. */
  role: Role;
}

/** The code that GoToSocial fetches a hand-off with. D1 holds only its hash. */
export interface Code {
  code: string;
  codeHash: string;
}

/** Longer than any private session lasts. */
const OVER_AFTER = 5 * MINUTE;

export function newExternalId(): string {
  return OWN_PREFIX + crypto.randomUUID();
}

export async function newCode(): Promise<Code> {
  const code = randomToken();
  return { code, codeHash: await hash(code) };
}

export function storeHandOff({ codeHash }: Code, { externalId, email, role }: HandOff): Statement {
  const address = email ?? `${crypto.randomUUID()}@hand-off.invalid`;
  const row = { codeHash, externalId, email: address, role, expiresAt: Date.now() + MINUTE };
  return (orm) => orm.insert(handOffs).values(row).onConflictDoNothing();
}

/** A hand-off can be taken once. */
export async function takeHandOff(db: Database, code: string): Promise<HandOff | undefined> {
  const isIt = eq(handOffs.codeHash, await hash(code));
  const take = (orm: Orm) => orm.delete(handOffs).where(isIt).returning();
  const [handOff] = await writeReturning(db, "hand-off.take", [], take, { repeatable: true });
  return handOff && handOff.expiresAt > Date.now() ? handOff : undefined;
}

export function pruneHandOffs(now: number): Statement {
  return (orm) => orm.delete(handOffs).where(lte(handOffs.expiresAt, now));
}

const appFields = { clientId: ownApp.clientId, clientSecret: ownApp.clientSecret };

/** Null until the Worker has registered its app. */
export const storedApp: SQL<OwnApp | null> = jsonRow(appFields, (select) => select.from(ownApp));

export async function writeAndReadApp(db: Database, step: Step, statements: Statement[]): Promise<OwnApp | null> {
  const [app] = await writeReturning(db, step, statements, (orm) => orm.select(appFields).from(ownApp));
  return app ?? null;
}

export function storeApp(app: OwnApp): Statement {
  return (orm) =>
    orm
      .insert(ownApp)
      .values({ id: 1, ...app })
      .onConflictDoUpdate({ target: ownApp.id, set: app });
}

/** Written before a private session opens, so that a token which it leaves alive is found. */
export function notePrivateSession(id: string, externalId: string, onlyIf: SQL = sql`true`): Statement {
  const row = { id, externalId, beganAt: Date.now(), dueAt: Date.now() + OVER_AFTER };
  return (orm) => insertIf(orm, privateSessions, row, onlyIf).onConflictDoNothing();
}

export function forgetPrivateSession(id: string): Statement {
  return (orm) => orm.delete(privateSessions).where(eq(privateSessions.id, id));
}

/** The longest overdue of the private sessions that were cut off. It is due again later, in case this try fails. */
export async function leaseCutOffSession(
  db: Database,
  now: number,
): Promise<{ externalId: string; userId: string | null } | undefined> {
  const { id, externalId, beganAt, dueAt } = privateSessions;
  const oldest = subquery.select({ id }).from(privateSessions).where(lte(dueAt, now)).orderBy(dueAt).limit(1);
  const owner = subquery.select({ id: users.id }).from(users).where(eq(users.externalId, externalId));
  const [due] = await writeReturning(db, "private-session.lease", [], (orm) =>
    orm
      .update(privateSessions)
      .set({ dueAt: sql`${now} + min(${now} - ${beganAt}, ${DAY})` })
      .where(eq(id, oldest))
      .returning({ externalId, userId: sql<string | null>`${owner}` }),
  );
  return due;
}

export function forgetPrivateSessionsOf(externalId: string, before: number): Statement {
  return (orm) =>
    orm
      .delete(privateSessions)
      .where(and(eq(privateSessions.externalId, externalId), lt(privateSessions.beganAt, before)));
}
