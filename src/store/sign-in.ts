import { and, eq, gt, isNull, lt, lte, or, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import type { OwnApp } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";
import type { Lease, PasswordProof, SignInFacts } from "../rules/sign-in.ts";
import type { IdentityKey } from "../rules/users.ts";
import { type Attempt, type AttemptFacts, attemptFacts } from "./attempts.ts";
import {
  type Database,
  type Orm,
  read,
  type Snapshot,
  type Statement,
  type Step,
  snapshotOf,
  writeReturning,
} from "./database.ts";
import { storedApp } from "./hand-offs.ts";
import { isUnlinkedIdentity } from "./identities.ts";
import { accounts, unlinkedIdentities, users } from "./schema.ts";
import { anyRow, flattened, jsonFlag, jsonObject, jsonRow, jsonRows, NO_TABLE, subquery } from "./sql.ts";
import { emailFacts, isErased } from "./users.ts";

/** What a sign-in's facts are looked up by. */
export interface SignInKeys {
  attempt: Attempt;
  identity: IdentityKey;
  /** Folded. */
  email: string | null;
  /** The one username that is in question, if any is. */
  username?: string;
  proof?: PasswordProof;
}

/** Leases and the app are no facts of the decision: they change often, and a write does not fail over them. */
export interface SignInState extends Snapshot<SignInFacts & { attempt: AttemptFacts }> {
  leases: Lease[];
  app: OwnApp | null;
  /** What gave the facts. A write ends by sending it again. */
  query: SQL<SignInState["facts"]>;
}

/** All that a sign-in needs, in one query. */
export async function readSignIn(db: Database, keys: SignInKeys): Promise<SignInState> {
  const query = flattened(await factsQuery(keys));
  return stateFrom(query, await read(db, "sign-in.read", selectState(query, keys)));
}

/** One batch. It fails whole if the facts have changed, and ends by reading them, so the next step needs no read. */
export async function writeSignIn(
  db: Database,
  step: Step,
  keys: SignInKeys,
  { unchanged, query }: SignInState,
  statements: Statement[],
): Promise<SignInState> {
  return stateFrom(query, await writeReturning(db, step, [unchanged, ...statements], selectState(query, keys)));
}

async function factsQuery({
  attempt,
  identity,
  email,
  username,
  proof,
}: SignInKeys): Promise<SQL<SignInState["facts"]>> {
  const { issuer, subject } = identity;
  const holder = { userId: accounts.userId, status: accounts.status };
  const isNamed = eq(accounts.username, username ?? "");
  return jsonObject({
    ...(await emailFacts(identity, email, proof && usersOfProof(proof))),
    attempt: attemptFacts(attempt),
    isIdentityErased: jsonFlag(await isErased(issuer, subject)),
    isUnlinked: jsonFlag(anyRow(unlinkedIdentities, isUnlinkedIdentity(identity))),
    isProofEmailErased: jsonFlag(proof ? await isErased("", foldEmail(proof.email)) : sql`false`),
    nameHolder: username ? jsonRow(holder, (select) => select.from(accounts).where(isNamed)) : sql<null>`null`,
  });
}

function usersOfProof({ username, email }: PasswordProof): SQL | undefined {
  const owner = subquery.select({ id: accounts.userId }).from(accounts).where(eq(accounts.username, username));
  return or(eq(users.id, owner), eq(users.email, foldEmail(email)), eq(users.originEmailFolded, foldEmail(email)));
}

function selectState(facts: SQL, { attempt }: SignInKeys) {
  const isOurs = eq(users.leaseHolder, attempt.requestId);
  const isLive = and(gt(users.leaseEndsAt, 0), or(gt(users.leaseEndsAt, Date.now()), isOurs));
  const leases = jsonRows({ userId: users.id, isOurs: jsonFlag(isOurs) }, (select) => select.from(users).where(isLive));
  const fields = { json: sql<string>`${facts}`.as("facts"), leases: leases.as("leases"), app: storedApp.as("app") };
  return (orm: Orm) => orm.select(fields).from(NO_TABLE);
}

function stateFrom(
  query: SQL<SignInState["facts"]>,
  [row]: { json: string; leases: Lease[]; app: OwnApp | null }[],
): SignInState {
  if (!row) throw new Error("A select without a table gives one row.");
  return { ...snapshotOf(query, row.json), leases: row.leases, app: row.app, query };
}

/** @param email As it is spelled for GoToSocial. */
export function createUser(id: string, externalId: string, email: string, emailProven: boolean): Statement {
  const folded = foldEmail(email);
  const row = { id, externalId, email: folded, emailProven, originEmail: email, originEmailFolded: folded };
  return (orm) => orm.insert(users).values({ ...row, createdAt: Date.now(), sessionEpoch: 0 });
}

export function setOriginEmail(userId: string, originEmail: string): Statement {
  const changes = { originEmail, originEmailFolded: foldEmail(originEmail) };
  return (orm) => orm.update(users).set(changes).where(eq(users.id, userId));
}

/** Takes or renews the lease. If another request has been quicker, it does nothing. */
export function takeLease(userId: string, holder: string, duration: number, mostAtOnce: number): Statement {
  const now = Date.now();
  const other = alias(users, "other");
  const taken = subquery.select({ count: sql`count(*)` }).from(other).where(gt(other.leaseEndsAt, now));
  const isFree = and(or(isNull(users.leaseEndsAt), lte(users.leaseEndsAt, now)), lt(sql`${taken}`, mostAtOnce));
  const firstHandOffAt = sql`coalesce(${users.firstHandOffAt}, ${now})`;
  return (orm) =>
    orm
      .update(users)
      .set({ leaseHolder: holder, leaseEndsAt: now + duration, firstHandOffAt })
      .where(and(eq(users.id, userId), or(eq(users.leaseHolder, holder), isFree)));
}

export function holdsLease(userId: string, holder: string): SQL {
  return anyRow(users, and(eq(users.id, userId), eq(users.leaseHolder, holder)));
}

export function releaseLease(holder: string): Statement {
  const isHeld = and(gt(users.leaseEndsAt, 0), eq(users.leaseHolder, holder));
  return (orm) => orm.update(users).set({ leaseHolder: null, leaseEndsAt: null }).where(isHeld);
}
