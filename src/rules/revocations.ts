import { DAY, HOUR, MINUTE } from "../lib/time.ts";

// A revocation signs a user's apps out. It is stored before it is tried, and stays in a queue until it ends.

/** GoToSocial lists no codes, and one lasts ten minutes. */
export const CODES_EXPIRE = 11 * MINUTE;

/** A session at GoToSocial that was signed in earlier can still give a token, so later runs look for one. */
const FOLLOW_UP_FOR = 7 * DAY;

const GIVE_UP_AFTER = 30 * DAY;

export interface RevocationFacts {
  queuedAt: number;
  /** When the last run that saw every token began. */
  finishedAt: number | null;
  /** The first sign-in that was admitted since. Tokens from then on are spared. */
  spareFrom: number | null;
}

/** `disabled`: GoToSocial has disabled or deleted the account. `unfinished`: the run had no subrequests left. */
export type RunResult = "finished" | "unfinished" | "failed" | "disabled";

/** When to run again. Otherwise the entry ends: it is `done`, or `dropped` before any run has seen every token. */
export function nextRun(facts: RevocationFacts, result: RunResult, beganAt: number): number | "done" | "dropped" {
  const { queuedAt, finishedAt, spareFrom } = facts;
  const age = beganAt - queuedAt;
  if (result === "unfinished") return beganAt;
  if (result === "finished") {
    if (age < CODES_EXPIRE) return queuedAt + CODES_EXPIRE;
    const isBack = spareFrom !== null && spareFrom <= beganAt;
    return isBack || age >= FOLLOW_UP_FOR ? "done" : Math.min(beganAt + 3 * age, queuedAt + FOLLOW_UP_FOR);
  }
  if (result === "disabled" || age >= (finishedAt ? FOLLOW_UP_FOR : GIVE_UP_AFTER))
    return finishedAt ? "done" : "dropped";
  // A failure goes behind everyone who is waiting, and each pause is as long as all before it.
  return beganAt + Math.min(Math.max(age, MINUTE), finishedAt ? DAY : 6 * HOUR);
}
