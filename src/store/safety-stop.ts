import { and, eq, isNotNull, type SQL, sql } from "drizzle-orm";
import type { Braked } from "../contract/vocabulary.ts";
import type { Held, SafetyStop } from "../rules/safety-stop.ts";
import { type Database, read, type Statement, writeReturning } from "./database.ts";
import { recordEvent } from "./events.ts";
import { brakes } from "./schema.ts";
import { anyRow, jsonRow } from "./sql.ts";

/** For a query of facts. Null stands for `NEVER_ON`. */
export function safetyStopOf(kind: Braked): SQL<SafetyStop | null> {
  const fields = { since: brakes.since, people: brakes.people, releasedAt: brakes.releasedAt };
  return jsonRow(fields, (select) => select.from(brakes).where(eq(brakes.kind, kind)));
}

/**
 * Switches the stop on or off. Nothing is written while it stays as it is.
 * @param stop What was read. If an admin has released it since, that stands.
 * @param people How many it holds now.
 */
export function keepSafetyStop(kind: Braked, stop: SafetyStop, people: number, now: number): Statement[] {
  if (people === 0) return stop.since ? [(orm) => orm.update(brakes).set({ since: null }).where(isOn(kind))] : [];
  if (stop.since && stop.people === people) return [];

  const set = { since: sql`coalesce(${brakes.since}, ${now})`, people };
  const setWhere = sql`${brakes.releasedAt} is ${stop.releasedAt}`;
  const cameOn = anyRow(brakes, and(eq(brakes.kind, kind), eq(brakes.since, now)));
  return [
    (orm) =>
      orm
        .insert(brakes)
        .values({ kind, since: now, people })
        .onConflictDoUpdate({ target: brakes.kind, set, setWhere }),
    recordEvent({ kind: "brake_on", detail: kind }, cameOn),
  ];
}

export async function findHeld(db: Database): Promise<Held[]> {
  const rows = await read(db, "safety-stop.read", (orm) => orm.select().from(brakes));
  return rows.flatMap(({ kind, since, people }) => (since ? { kind, since, people } : []));
}

/**
 * Lets through those who are held, and nobody later. False if the stop was off.
 * @param seenAt When the admin was shown who is held. Whoever was noticed since then is not let through.
 */
export async function releaseSafetyStop(
  db: Database,
  kind: Braked,
  actor: string,
  seenAt = Infinity,
): Promise<boolean> {
  const releasedAt = Math.min(seenAt, Date.now());
  const released = await writeReturning(
    db,
    "safety-stop.release",
    [recordEvent({ kind: "brake_released", actor, detail: kind }, anyRow(brakes, isOn(kind)))],
    (orm) => orm.update(brakes).set({ since: null, releasedAt }).where(isOn(kind)).returning({ kind: brakes.kind }),
  );
  return released.length > 0;
}

function isOn(kind: Braked): SQL | undefined {
  return and(eq(brakes.kind, kind), isNotNull(brakes.since));
}
