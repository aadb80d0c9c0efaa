import { setMeter } from "./meter.ts";
import { newPerson, type Person } from "./provider.ts";
import { type Contender, signIn } from "./sign-in.ts";

/** Well within an identity's allowance. */
const SIGN_INS_EACH = 30;

export interface Spread {
  median: number;
  /** The first and third quartile. */
  low: number;
  high: number;
}

export interface Race {
  ours: Spread;
  theirs: Spread;
  /** Of the two times in each round. */
  ratio: Spread;
}

export interface Rules {
  part: "own" | "whole";
  rounds: number;
  /** Milliseconds that are added to each call to D1 and KV. */
  delay?: number;
  /** Each sign-in begins on a fresh isolate. */
  isCold?: boolean;
}

let racers = 0;

/** Returning people's sign-ins at both, in turn, so that whatever else the machine does falls on both alike. */
export async function race(ours: Contender, theirs: Contender, { part, rounds, delay, isCold }: Rules): Promise<Race> {
  const warmUp = isCold ? 0 : Math.ceil(rounds / 2);
  const pairs: { our: number; their: number }[] = [];

  async function time(contender: Contender, person: Person): Promise<number> {
    if (isCold) await contender.worker?.restart();
    if (contender.worker) await setMeter(contender.url, { delay, wake: isCold });
    return (await signIn(contender, person))[part];
  }

  for (let round = -warmUp; round < rounds; ) {
    const person = newPerson(`racer_${racers++}`);
    for (const contender of [ours, theirs]) await signIn(contender, person);
    for (const last = Math.min(rounds, round + SIGN_INS_EACH); round < last; round++) {
      const pair =
        round % 2 === 0
          ? { our: await time(ours, person), their: await time(theirs, person) }
          : { their: await time(theirs, person), our: await time(ours, person) };
      if (round >= 0) pairs.push(pair);
    }
  }
  return {
    ours: spreadOf(pairs.map(({ our }) => our)),
    theirs: spreadOf(pairs.map(({ their }) => their)),
    ratio: spreadOf(pairs.map(({ our, their }) => our / their)),
  };
}

export function spreadOf(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN;
  return { median: at(0.5), low: at(0.25), high: at(0.75) };
}
