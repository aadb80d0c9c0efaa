import * as oauth from "oauth4webapi";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import { type Call, call, type Reply } from "../lib/http.ts";
import { runtime } from "../lib/runtime.ts";
import { DAY, SECOND, within } from "../lib/time.ts";

/** A provider, and the budget that calls to it spend. */
export interface ProviderPeer {
  provider: ProviderSettings;
  budget?: Budget;
}

export async function callProvider({ provider, budget }: ProviderPeer, url: string, request?: Call): Promise<Reply> {
  const { idpName: name } = provider;
  const reply = await call({ name, unavailable: "provider_unavailable", timeout: 10 * SECOND, budget }, url, request);
  if (reply.headers.get("cf-mitigated") !== "challenge") return reply;
  throw new Failure(
    "misconfigured",
    `Cloudflare challenged the Worker on its way to ${name}. In the provider's zone, turn off Bot Fight Mode or the rule that challenges ${new URL(url).pathname}.`,
  );
}

/** The options with which oauth4webapi's requests get our timeout, size limit and budget. */
export function requestOptions(peer: ProviderPeer): oauth.HttpRequestOptions<string, unknown> {
  return {
    // Discovery has already held each endpoint to https, or to http on this machine.
    [oauth.allowInsecureRequests]: true,
    [oauth.customFetch]: async (url, { method, headers, body }) => {
      const form = body instanceof URLSearchParams ? body : undefined;
      const reply = await callProvider(peer, url, { method, headers, body: form });
      return toResponse(reply);
    },
  };
}

/** Without `WWW-Authenticate`, on which oauth4webapi throws even beside a good reply. */
function toResponse({ status, headers, text }: Reply): Response {
  // A Response can have no status over 599, and no body with 204.
  return new Response(text.trim() || null, {
    status: Math.min(status, 599),
    headers: { "Content-Type": headers.get("Content-Type") ?? "" },
  });
}

export function withQuery(endpoint: string, query: Record<string, string | undefined>): string {
  const url = new URL(endpoint);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
  return url.href;
}

// A quiet instance's isolate rarely lives from one sign-in to the next, so what a provider publishes is kept in the
// Cache API as well as in memory.

const KEPT_FOR = 30 * DAY;

const Stored = v.object({ document: v.unknown(), fetchedAt: v.number() });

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
  async read(peer: ProviderPeer, name: string, age: number): Promise<Copy<Value> | undefined> {
    const held = this.#held.get(name);
    if (held && isYounger(held, age)) return held;
    const load = async (): Promise<void> => {
      const stored = await (await openCache(peer)).match(keyOf(peer.provider, name));
      const { document, fetchedAt } = v.parse(Stored, await stored?.json());
      if (fetchedAt > (this.#held.get(name)?.fetchedAt ?? 0)) this.#hold(name, document, fetchedAt);
    };
    await within(SECOND, load()).catch(() => undefined);
    return this.#held.get(name);
  }

  async renew(peer: ProviderPeer, name: string, download: () => Promise<unknown>): Promise<Value> {
    const fetchedAt = Date.now();
    const document = await download();
    const value = this.#hold(name, document, fetchedAt);
    const store = async (): Promise<void> => {
      const headers = { "Cache-Control": `max-age=${KEPT_FOR / SECOND}` };
      await (await openCache(peer)).put(
        keyOf(peer.provider, name),
        Response.json({ document, fetchedAt }, { headers }),
      );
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
function openCache({ budget }: ProviderPeer): Promise<Cache> {
  if (budget) budget.fetches--;
  return caches.open("provider");
}

/** On our own host, whose zone the cache belongs to. No request from outside is served from a named cache. */
function keyOf({ publicUrl }: ProviderSettings, name: string): string {
  return `${publicUrl}/auth/copies/${encodeURIComponent(name)}`;
}
