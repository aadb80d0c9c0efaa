import { createLocalJWKSet, type JSONWebKeySet } from "jose";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import { HOUR, MINUTE } from "../time.ts";
import type { Metadata } from "./discovery.ts";
import { callProvider, parseJson } from "./peer.ts";

const FRESH_FOR = HOUR;
const MISSES_A_MINUTE = 3;

export type KeySet = ReturnType<typeof createLocalJWKSet>;

/** By `jwks_uri`. `misses` holds the times at which fresh keys did not help. */
const known = new Map<string, { keys: KeySet; staleAt: number; misses: number[] }>();

/** Tries `open` with the known keys and then, since one may have been rotated a moment ago, with fresh ones. */
export async function withKeys<Result>(
  provider: ProviderSettings,
  metadata: Metadata,
  open: (keys: KeySet) => Promise<Result | undefined>,
): Promise<Result | undefined> {
  const now = Date.now();
  const last = known.get(metadata.jwks_uri);
  const opened = last && now < last.staleAt ? await open(last.keys) : undefined;
  if (opened) return opened;

  // Only refetches that do not help count towards the bound.
  const misses = last?.misses.filter((at) => now - at < MINUTE) ?? [];
  if (misses.length >= MISSES_A_MINUTE) return undefined;
  const fresh = { keys: createLocalJWKSet(await fetchKeys(provider, metadata)), staleAt: now + FRESH_FOR, misses };
  known.set(metadata.jwks_uri, fresh);
  const result = await open(fresh.keys);
  if (!result) misses.push(now);
  return result;
}

export async function fetchKeys(provider: ProviderSettings, metadata: Metadata): Promise<JSONWebKeySet> {
  const { status, text } = await callProvider(provider, metadata.jwks_uri, { headers: { Accept: "application/json" } });
  // A key that cannot be understood is passed over, and does not spoil the others (RFC 7517, section 5).
  const keys = parseJson(v.object({ keys: v.array(v.looseObject({ kty: v.fallback(v.string(), "") })) }), text);
  if (status === 200 && keys) return keys;
  throw new Failure("provider_unavailable", `${provider.idpName} did not give its keys (status ${status}).`);
}
