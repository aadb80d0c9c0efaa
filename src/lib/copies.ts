import * as v from "valibot";
import type { Budget } from "../contract/limits.ts";
import { runtime } from "./runtime.ts";
import { DAY, SECOND, within } from "./time.ts";

// A quiet instance's isolate rarely lives from one sign-in to the next, so what a provider or GoToSocial publishes
// is kept in the Cache API as well as in memory.

const KEPT_FOR = 30 * DAY;

const Stored = v.object({ document: v.unknown(), fetchedAt: v.number() });

/** Whose cache it is, and the budget that its use spends. */
export interface Place {
  publicUrl: string;
  budget?: Budget;
}

export interface Copy<Value> {
  value: Value;
  fetchedAt: number;
}

/** Lets work that nobody waits for go on after the reply. Its failure is met again by whoever needs its result. */
export function behindReply(work: Promise<unknown>): void {
  const quiet = work.catch(() => undefined);
  runtime?.waitUntil(quiet);
}

export function isYounger(copy: Copy<unknown>, age: number): boolean {
  return Date.now() - copy.fetchedAt < age;
}

/** The copies of one kind of document, each under a name, and made ready for use by `parse`. */
export class Copies<Value> {
  readonly #held = new Map<string, Copy<Value>>();

  constructor(readonly parse: (document: unknown) => Value) {}

  /** The newest copy, however old. The one in memory will do if it is younger than `age`. */
  async read(place: Place, name: string, age: number): Promise<Copy<Value> | undefined> {
    const held = this.#held.get(name);
    if (held && isYounger(held, age)) return held;
    const load = async (): Promise<void> => {
      const stored = await (await openCache(place)).match(keyOf(place, name));
      const { document, fetchedAt } = v.parse(Stored, await stored?.json());
      if (fetchedAt > (this.#held.get(name)?.fetchedAt ?? 0)) this.#hold(name, document, fetchedAt);
    };
    await within(SECOND, load()).catch(() => undefined);
    return this.#held.get(name);
  }

  async renew(place: Place, name: string, download: () => Promise<unknown>): Promise<Value> {
    const fetchedAt = Date.now();
    const document = await download();
    const value = this.#hold(name, document, fetchedAt);
    const store = async (): Promise<void> => {
      const headers = { "Cache-Control": `max-age=${KEPT_FOR / SECOND}` };
      await (await openCache(place)).put(keyOf(place, name), Response.json({ document, fetchedAt }, { headers }));
    };
    behindReply(store());
    return value;
  }

  #hold(name: string, document: unknown, fetchedAt: number): Value {
    const value = this.parse(document);
    this.#held.set(name, { value, fetchedAt });
    return value;
  }
}

/** Cloudflare counts each use of the Cache API as a fetch. */
function openCache({ budget }: Place): Promise<Cache> {
  if (budget) budget.fetches--;
  return caches.open("provider");
}

/** On our own host, whose zone the cache belongs to. No request from outside is served from a named cache. */
function keyOf({ publicUrl }: Place, name: string): string {
  return `${publicUrl}/auth/copies/${encodeURIComponent(name)}`;
}
