import { setMeter } from "./meter.ts";
import { newPerson, type Person } from "./provider.ts";
import { type Contender, signIn } from "./sign-in.ts";

/** Well within an identity's limit. */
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

export async function race(ours: Contender, theirs: Contender, rules: Rules): Promise<Race> {
  return compare(await timeInTurn({ ours, theirs }, rules));
}

/** Returning people's sign-ins at each contender in turn, so that whatever else the machine does falls on all alike. */
export async function timeInTurn<Name extends string>(
  contenders: Record<Name, Contender>,
  { part, rounds, delay, isCold }: Rules,
): Promise<Record<Name, number[]>> {
  const warmUp = isCold ? 0 : Math.ceil(rounds / 2);
  const people = new Map<Contender, Person>();

  async function time(contender: Contender, round: number): Promise<number> {
    let person = people.get(contender);
    if (!person || round % SIGN_INS_EACH === 0) {
      person = newPerson(`racer_${racers++}`);
      people.set(contender, person);
      await signIn(contender, person);
    }
    if (isCold) await contender.worker?.restart();
    if (contender.worker) await setMeter(contender.url, { delay, wake: isCold });
    return (await signIn(contender, person))[part];
  }

  await inTurn(contenders, warmUp, time);
  return inTurn(contenders, rounds, time);
}

/** Measures each subject once a round. Every other round goes backwards, so that none is always first. */
export async function inTurn<Name extends string, Subject, Result>(
  subjects: Record<Name, Subject>,
  rounds: number,
  measure: (subject: Subject, round: number) => Promise<Result>,
): Promise<Record<Name, Result[]>> {
  const lanes = Object.entries<Subject>(subjects).map(([name, subject]) => ({
    name,
    subject,
    results: [] as Result[],
  }));
  for (let round = 0; round < rounds; round++) {
    for (const lane of round % 2 === 0 ? lanes : lanes.toReversed())
      lane.results.push(await measure(lane.subject, round));
  }
  return Object.fromEntries(lanes.map(({ name, results }) => [name, results])) as Record<Name, Result[]>;
}

export function compare({ ours, theirs }: Record<"ours" | "theirs", number[]>): Race {
  const ratios = ours.map((time, round) => time / (theirs[round] ?? Number.NaN));
  return { ours: spreadOf(ours), theirs: spreadOf(theirs), ratio: spreadOf(ratios) };
}

export function spreadOf(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN;
  return { median: at(0.5), low: at(0.25), high: at(0.75) };
}
