import type { Page } from "../cli/demo/browser.ts";
import type { Running } from "../cli/demo/serve.ts";
import type { LocalWorker } from "../cli/demo/worker.ts";
import type { Person, Provider } from "./provider.ts";

/** One browser's sign-in, step by step. A step that ends anywhere but where it should throws. */
export interface Steps {
  /** Gives the address at the provider. */
  start(): Promise<string>;
  callback(url: string): Promise<void>;
  /** What is left after the callback. Gives the name that the person is signed in under. */
  finish(): Promise<string>;
}

/** Something that signs people in. */
export interface Contender extends Running {
  provider: Provider;
  worker?: LocalWorker;
  /** Brings a new browser to just before `start`. */
  arrive(person: Person): Promise<Steps>;
}

export interface Outcome {
  username: string;
  /** Milliseconds in `start` and `callback`. */
  own: number;
  /** Milliseconds in all but the provider's page. */
  whole: number;
}

export async function signIn({ provider, arrive }: Contender, person: Person): Promise<Outcome> {
  const [steps, arriving] = await timed(() => arrive(person));
  const [atProvider, starting] = await timed(steps.start);
  const back = await provider.approve(atProvider, person);
  const [, returning] = await timed(() => steps.callback(back));
  const [username, finishing] = await timed(steps.finish);
  return { username, own: starting + returning, whole: arriving + starting + returning + finishing };
}

/** Where the page redirects to, which must include `expected`. */
export function redirectOf({ url, status, headers }: Page, expected: string): string {
  const location = headers.get("Location");
  if (location?.includes(expected)) return location;
  throw new Error(`${new URL(url).pathname} gave ${status} ${headers.get("X-Error-Code") ?? location ?? ""}`);
}

async function timed<Result>(work: () => Promise<Result>): Promise<[Result, number]> {
  const began = performance.now();
  return [await work(), performance.now() - began];
}
