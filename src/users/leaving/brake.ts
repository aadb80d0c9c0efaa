import { getTableColumns, type SQL, sql } from "drizzle-orm";
import type { Braked } from "../../contract/vocabulary.ts";
import { type Database, select, transact } from "../../db/database.ts";
import { log } from "../../lib/log.ts";
import { DAY } from "../../lib/time.ts";
import { brakes } from "../../store/schema.ts";
import { record } from "../events.ts";

// A provider restored from a backup, or a mistyped group, must not sign the instance out or take all its admins.

/** Beyond this many people, `among` makes no difference. */
export const AMONG_ENOUGH = 50;

/** Neither `due` nor `recent` counts anyone who was noticed by `releasedAt`. */
export interface Tally {
  due: number;
  /** Those who had it done since `windowStart`. */
  recent: number;
  /** Everyone it could happen to, these included. */
  among: number;
}

export interface Held {
  kind: Braked;
  since: number;
  people: number;
}

/** Whoever was noticed by this time has been let through by an admin. */
export function releasedAt(kind: Braked): SQL {
  return sql`coalesce((select released_at from brakes where kind = ${kind}), 0)`;
}

/** The last day, or the day before the brake came on: it never expires. */
export function windowStart(kind: Braked): SQL {
  return sql`(coalesce((select since from brakes where kind = ${kind}), ${Date.now()}) - ${DAY})`;
}

/** Whether to hold those who are due, and the statements that keep that. It comes off when the cause is mended. */
export function applyBrake(kind: Braked, { due, recent, among }: Tally): { isHeld: boolean; keep: SQL[] } {
  const people = due + recent;
  if (due === 0 || people < 2 || (people <= 10 && 5 * people <= among)) {
    return { isHeld: false, keep: [sql`update brakes set since = null where ${isOn(kind)}`] };
  }
  log("warn", "brake_on", { held: kind, people: due, detail: "See /auth/admin, or run: gts-edge-auth brake" });
  const keep = [
    record({ kind: "brake_on", detail: kind }, sql`not exists (select 1 from brakes where ${isOn(kind)})`),
    sql`insert into brakes (kind, since, people) values (${kind}, ${Date.now()}, ${due})
      on conflict do update set since = coalesce(since, excluded.since), people = ${due} where since is null or people != ${due}`,
  ];
  return { isHeld: true, keep };
}

export async function findHeld(db: Database): Promise<Held[]> {
  const rows = await select(db, getTableColumns(brakes), sql`from brakes`);
  return rows.flatMap(({ kind, since, people }) => (since ? { kind, since, people } : []));
}

/** Lets through those who are held now, and nobody later. False if nobody was. */
export async function releaseBrake(db: Database, kind: Braked, actor: string): Promise<boolean> {
  const released = await transact(db, [
    record({ kind: "brake_released", actor, detail: kind }, sql`exists (select 1 from brakes where ${isOn(kind)})`),
    sql`update brakes set since = null, released_at = ${Date.now()} where ${isOn(kind)} returning kind`,
  ]);
  return released.length > 0;
}

function isOn(kind: Braked): SQL {
  return sql`kind = ${kind} and since is not null`;
}
