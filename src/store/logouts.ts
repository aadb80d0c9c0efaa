import { and, eq, gte, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import type { IdentityKey } from "../rules/users.ts";
import { type Attempt, type AttemptFacts, attemptFacts } from "./attempts.ts";
import { type Database, read, readFacts, type Snapshot, type Statement } from "./database.ts";
import { identities } from "./schema.ts";
import { jsonFlag, jsonObject, subquery } from "./sql.ts";
import { isIdentity, ownerOf } from "./users.ts";

/** The identity that a logout names, by its subject or else by one of its last few sessions. */
export async function findLoggedOut(
  db: Database,
  issuer: string,
  { subject, sessionKey }: { subject?: string; sessionKey: string },
): Promise<(IdentityKey & { userId: string }) | undefined> {
  const isNamed = subject ? eq(identities.subject, subject) : sql`instr(${identities.sessionKeys}, ${sessionKey})`;
  const [found] = await read(db, "logout.find", (orm) =>
    orm
      .select({ issuer: identities.issuer, subject: identities.subject, userId: identities.userId })
      .from(identities)
      .where(and(eq(identities.issuer, issuer), isNamed))
      .limit(1),
  );
  return found;
}

export function readLogoutFacts(
  db: Database,
  identity: IdentityKey,
  attempt: Attempt,
): Promise<Snapshot<{ attempt: AttemptFacts; hasSignedInSince: boolean }>> {
  const own = alias(identities, "own");
  const lastLogout = subquery.select({ at: identities.loggedOutAt }).from(identities).where(isIdentity(identity));
  const later = subquery
    .select({ subject: own.subject })
    .from(own)
    .where(and(eq(own.userId, ownerOf(identity)), gte(own.lastSignInAt, sql`coalesce(${lastLogout}, 0)`)));
  return readFacts(
    db,
    "logout.read",
    jsonObject({ attempt: attemptFacts(attempt), hasSignedInSince: jsonFlag(sql`exists ${later}`) }),
  );
}

export function noteLogout(identity: IdentityKey, now: number): Statement {
  return (orm) => orm.update(identities).set({ loggedOutAt: now }).where(isIdentity(identity));
}
