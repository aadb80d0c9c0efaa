import { and, eq, gte, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import type { Bindings } from "../config/bindings.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { hash } from "../lib/crypto.ts";
import { DAY, HOUR, SECOND, within } from "../lib/time.ts";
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

// The algorithm that signed each provider's last ID token, which its logout tokens must use too. It is in KV because
// a logout token arrives at another of Cloudflare's locations than the sign-in did. If KV fails, nothing is refused.

const TIMEOUT = SECOND;
const KEPT_FOR = 90 * DAY;
/** For this long, an isolate does not ask KV again about an algorithm that it has noted. */
const TRUSTED_FOR = HOUR;

const noted = new Map<string, { algorithm: string; at: number }>();

export async function readIdTokenAlgorithm(env: Bindings, provider: ProviderSettings): Promise<string | undefined> {
  if (!env.SIGN_INS) return undefined;
  return (await within(TIMEOUT, env.SIGN_INS.get(await keyOf(provider))).catch(() => null)) ?? undefined;
}

/** It writes only a change, since the free plan allows few writes. */
export async function noteIdTokenAlgorithm(
  env: Bindings,
  provider: ProviderSettings,
  algorithm: string,
): Promise<void> {
  const key = await keyOf(provider);
  const last = noted.get(key);
  if (last?.algorithm === algorithm && Date.now() - last.at < TRUSTED_FOR) return;
  noted.set(key, { algorithm, at: Date.now() });
  if ((await readIdTokenAlgorithm(env, provider)) === algorithm) return;
  await env.SIGN_INS?.put(key, algorithm, { expirationTtl: KEPT_FOR / SECOND }).catch(() => undefined);
}

async function keyOf({ issuer, clientId }: ProviderSettings): Promise<string> {
  return `id-token-algorithm:${await hash(`${issuer} ${clientId}`)}`;
}
