import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { type Call, call, type Reply } from "../http/call.ts";
import { SECOND } from "../time.ts";

export function callProvider(provider: ProviderSettings, url: string, request?: Call): Promise<Reply> {
  return call({ name: provider.idpName, unavailable: "provider_unavailable", timeout: 10 * SECOND }, url, request);
}

export function parseJson<Output>(schema: v.GenericSchema<unknown, Output>, text: string): Output | undefined {
  const result = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  return result.success ? result.output : undefined;
}
