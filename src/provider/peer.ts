import * as oauth from "oauth4webapi";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { type Call, call, type Reply } from "../http/call.ts";
import { SECOND } from "../time.ts";

export function callProvider(provider: ProviderSettings, url: string, request?: Call): Promise<Reply> {
  return call({ name: provider.idpName, unavailable: "provider_unavailable", timeout: 10 * SECOND }, url, request);
}

/** Sends oauth4webapi's requests through `callProvider`. Discovery has already kept `http:` to loopback. */
export function transport(provider: ProviderSettings): oauth.HttpRequestOptions<string, unknown> {
  return {
    [oauth.allowInsecureRequests]: true,
    [oauth.customFetch]: async (url, { method, headers, body }) => {
      const form = body instanceof URLSearchParams ? body : null;
      const reply = await callProvider(provider, url, { method, headers, body: form });
      return new Response(reply.text || null, { status: reply.status, headers: reply.headers });
    },
  };
}

export function parseJson<Output>(schema: v.GenericSchema<unknown, Output>, text: string): Output | undefined {
  const result = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  return result.success ? result.output : undefined;
}
