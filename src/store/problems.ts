import { and, eq, gt, inArray, isNotNull, isNull, lte, or, type SQL, sql } from "drizzle-orm";
import type { Bindings } from "../config/bindings.ts";
import { DAY, SECOND, within } from "../lib/time.ts";
import type { StatusFacts } from "../rules/leaving.ts";
import { type Alert, type Finding, type Message, type Probe, SAMPLE_SIZE } from "../rules/monitoring.ts";
import { MOST_NAMED, OVERDUE_AFTER, type ProblemFacts } from "../rules/problems.ts";
import { type Database, read, readFacts, type Snapshot, type Statement } from "./database.ts";
import { isCheckOfIdentity, isWatchOfIdentity, statusFacts } from "./leaving.ts";
import { alerts, brakes, checks, endings, heartbeat, identities, probes, roleSync, users, watches } from "./schema.ts";
import { jsonObject, jsonRow, jsonRows, listOf, subquery } from "./sql.ts";

const allProbes: SQL<Probe[]> = jsonRows(
  {
    name: probes.name,
    probedAt: probes.probedAt,
    finding: sql<Finding | null>`json(${probes.finding})`,
    failingSince: probes.failingSince,
    failedAt: probes.failedAt,
  },
  (select) => select.from(probes),
);

const hasTokenAtWatched = and(sql`+${checks.issuer} = ${watches.issuer}`, isNotNull(checks.token));

// The plus above keeps SQLite off the primary key, so that it finds each of these at one end of an index.
const recheckFields = {
  issuer: watches.issuer,
  unanswered: jsonRow({ since: checks.unknownSince, words: checks.problem }, (select) =>
    select
      .from(checks)
      .where(and(gt(checks.unknownSince, sql`coalesce(${watches.answeredAt}, 0)`), hasTokenAtWatched))
      .orderBy(checks.unknownSince)
      .limit(1),
  ),
  next: jsonRow({ dueAt: checks.dueAt }, (select) =>
    select
      .from(checks)
      .where(and(isNotNull(checks.dueAt), hasTokenAtWatched))
      .orderBy(checks.dueAt)
      .limit(1),
  ),
};

/** One query, which reads about as many rows on a large instance as on a small one. */
export async function readProblemFacts(db: Database, recheckedIssuers: string[], now: number): Promise<ProblemFacts> {
  const isLate = or(isNotNull(endings.failure), lte(endings.owedAt, now - OVERDUE_AFTER));
  const late = subquery
    .select({ username: endings.username })
    .from(endings)
    .where(and(isNull(endings.sweptAt), isLate))
    .limit(MOST_NAMED + 1);
  const query = jsonObject({
    heartbeat: jsonRow({ expectedSince: heartbeat.expectedSince, ranAt: heartbeat.ranAt }, (select) =>
      select.from(heartbeat),
    ),
    probes: allProbes,
    held: jsonRows({ kind: brakes.kind, since: sql<number>`${brakes.since}`, people: brakes.people }, (select) =>
      select.from(brakes).where(isNotNull(brakes.since)),
    ),
    revocations: jsonRows({ username: endings.username, failure: endings.failure }, (select) =>
      select.from(endings).where(inArray(endings.username, late)),
    ),
    rechecks: jsonRows(recheckFields, (select) =>
      select.from(watches).where(inArray(watches.issuer, listOf(recheckedIssuers))),
    ),
    roles: jsonRow(
      { changesWaitingSince: roleSync.changesWaitingSince, uncheckedAdmins: roleSync.uncheckedAdmins },
      (select) => select.from(roleSync),
    ),
  });
  return (await readFacts(db, "problems.read", query)).facts;
}

/** The migration writes this row, but a restore may remove it. */
export function expectJob(now: number): Statement {
  return (orm) => orm.insert(heartbeat).values({ id: 1, expectedSince: now }).onConflictDoNothing();
}

export function noteRun(ranAt: number): Statement {
  return (orm) =>
    orm
      .insert(heartbeat)
      .values({ id: 1, expectedSince: ranAt, ranAt })
      .onConflictDoUpdate({ target: heartbeat.id, set: { ranAt } });
}

export async function readProbes(db: Database): Promise<Probe[]> {
  return (await readFacts(db, "probes.read", allProbes)).facts;
}

export function keepProbe(probe: Probe): Statement {
  return (orm) => orm.insert(probes).values(probe).onConflictDoUpdate({ target: probes.name, set: probe });
}

/** Some of a provider's identities, without those of blocked users. */
export async function samplePeople(db: Database, issuer: string): Promise<StatusFacts[]> {
  const rows = await read(db, "probes.people", (orm) =>
    orm
      .select({ facts: statusFacts })
      .from(identities)
      .innerJoin(users, eq(users.id, identities.userId))
      .leftJoin(checks, isCheckOfIdentity)
      .leftJoin(watches, isWatchOfIdentity)
      .where(and(eq(identities.issuer, issuer), isNull(users.blockedAt)))
      .limit(SAMPLE_SIZE),
  );
  return rows.map(({ facts }) => facts);
}

export function readAlerts(db: Database): Promise<Snapshot<Alert[]>> {
  const fields = { key: alerts.key, summary: alerts.summary, sentAt: alerts.sentAt, leasedUntil: alerts.leasedUntil };
  return readFacts(
    db,
    "alerts.read",
    jsonRows(fields, (select) => select.from(alerts)),
  );
}

export function keepAlert(
  { key, summary }: Message,
  changes: Partial<Pick<Alert, "sentAt" | "leasedUntil">>,
): Statement {
  return (orm) =>
    orm
      .insert(alerts)
      .values({ key, summary, ...changes })
      .onConflictDoUpdate({ target: alerts.key, set: changes });
}

export function forgetAlert(key: string): Statement {
  return (orm) => orm.delete(alerts).where(eq(alerts.key, key));
}

// Why a password last could not be checked. `doctor` knows no password, so only this tells it that bots are failing.

const KEY = "password-fault";
const TIMEOUT = SECOND;

export async function readPasswordFault(env: Bindings): Promise<string | undefined> {
  if (!env.SIGN_INS) return undefined;
  return (await within(TIMEOUT, env.SIGN_INS.get(KEY)).catch(() => null)) ?? undefined;
}

/** It is dated to the hour and writes only a change, since the free plan allows few writes. */
export async function notePasswordFault(env: Bindings, cause: string): Promise<void> {
  const hour = new Date(Date.now()).toISOString().slice(0, 13).replace("T", " ");
  const fault = `A password could not be checked in the hour from ${hour}:00 UTC. ${cause}`;
  if (!env.SIGN_INS || (await readPasswordFault(env)) === fault) return;
  await within(TIMEOUT, env.SIGN_INS.put(KEY, fault, { expirationTtl: DAY / SECOND })).catch(() => undefined);
}
