import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { type Call, call, type Reply } from "../lib/http.ts";
import { SECOND } from "../lib/time.ts";

export async function callProvider(provider: ProviderSettings, url: string, request?: Call): Promise<Reply> {
  const { idpName: name } = provider;
  const reply = await call({ name, unavailable: "provider_unavailable", timeout: 10 * SECOND }, url, request);
  if (reply.headers.get("cf-mitigated") !== "challenge") return reply;
  throw new Failure(
    "misconfigured",
    `Cloudflare challenged the Worker on its way to ${name}. In the provider's zone, turn off Bot Fight Mode or the rule that challenges ${new URL(url).pathname}.`,
  );
}
