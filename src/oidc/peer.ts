import * as oauth from "oauth4webapi";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import type { Place } from "../lib/copies.ts";
import { type Call, call, type Reply } from "../lib/http.ts";
import { SECOND } from "../lib/time.ts";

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

/** Where the copies of what the provider publishes are kept. */
export function cacheFor({ provider, budget }: ProviderPeer): Place {
  return { publicUrl: provider.publicUrl, budget };
}
