import type { Braked } from "../contract/vocabulary.ts";
import { DAY } from "../lib/time.ts";

// A provider restored from a backup, or a mistyped group, must not sign the instance out or take all its admins.
// There is one safety stop for sign-outs, and one for demotions.

export interface SafetyStop {
  /** Null while it is off. */
  since: number | null;
  /** How many it held when it was last on. */
  people: number;
  /** An admin has let through whoever was noticed by this time. */
  releasedAt: number | null;
}

/** A safety stop that is on. */
export interface Held {
  kind: Braked;
  since: number;
  people: number;
}

export const NEVER_ON: SafetyStop = { since: null, people: 0, releasedAt: null };

/** Neither `due` nor `recent` counts anyone whom an admin has let through. */
export interface Tally {
  /** Those to whom it would happen now. */
  due: number;
  /** Those to whom it has happened since `windowStart`. */
  recent: number;
  /** Everyone to whom it could happen, these included. */
  among: number;
}

/** Whether those who are due must wait for an admin: they are at least two, and over ten or over a fifth. */
export function mustHold({ due, recent, among }: Tally): boolean {
  const people = due + recent;
  return due > 0 && people >= 2 && (people > 10 || 5 * people > among);
}

export function isReleased({ releasedAt }: SafetyStop, noticedAt: number): boolean {
  return noticedAt <= (releasedAt ?? 0);
}

/** The last day counts, or the day before the stop came on. So time alone never lets anyone through. */
export function windowStart({ since }: SafetyStop, now: number): number {
  return (since ?? now) - DAY;
}
