import { timingSafeEqual } from "node:crypto";
import { setTimeout as wait } from "node:timers/promises";
import { SECOND } from "../../src/lib/time.ts";
import { D1 } from "./d1.ts";
import { Kv } from "./kv.ts";
import type { Sqlite } from "./sqlite.ts";

/** As in wrangler.toml: `limit` requests for each key in `period` seconds. */
export interface RateLimit {
  limit: number;
  period: number;
}

export const DEFAULT_RATE_LIMIT: RateLimit = { limit: 30, period: 60 };

/** What Cloudflare would add to the Worker's settings. */
export function bindingsOn(sqlite: Sqlite, rateLimit = DEFAULT_RATE_LIMIT): Record<string, unknown> {
  return { DB: new D1(sqlite), SIGN_INS: new Kv(sqlite), SIGN_IN_LIMITER: new RateLimiter(rateLimit) };
}

/** Counts in fixed windows. It forgets every key when a window ends, which bounds its memory. */
export class RateLimiter {
  readonly #counts = new Map<string, number>();
  #window = 0;

  constructor(private readonly rule: RateLimit) {}

  async limit({ key }: { key: string }): Promise<{ success: boolean }> {
    const window = Math.floor(Date.now() / (this.rule.period * SECOND));
    if (window !== this.#window) this.#counts.clear();
    this.#window = window;
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    return { success: count <= this.rule.limit };
  }
}

/** Adds what the Worker uses of workerd's globals, and Node lacks. */
export function addWorkerGlobals(): void {
  // The Cache API only helps a fresh isolate. Here one process lasts, and its memory holds the same documents.
  const emptyCache = { match: async () => undefined, put: async () => undefined };
  Object.assign(globalThis, { scheduler: { wait }, caches: { open: async () => emptyCache } });
  Object.assign(crypto.subtle, { timingSafeEqual });
}
