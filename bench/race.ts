import { newPerson } from "./provider.ts";
import { type Contender, signIn } from "./sign-in.ts";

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

/** One returning person's sign-ins at both, in turn, so that whatever else the machine does falls on both alike. */
export async function race(ours: Contender, theirs: Contender, part: "own" | "whole", rounds: number): Promise<Race> {
  const person = newPerson("racer");
  const time = async (contender: Contender): Promise<number> => (await signIn(contender, person))[part];
  const pairs: { our: number; their: number }[] = [];
  for (let round = -rounds / 2; round < rounds; round++) {
    const pair =
      round % 2 === 0
        ? { our: await time(ours), their: await time(theirs) }
        : { their: await time(theirs), our: await time(ours) };
    // The rounds below zero warm up.
    if (round >= 0) pairs.push(pair);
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
