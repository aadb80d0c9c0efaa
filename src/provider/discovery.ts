import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { isSecure, issuer } from "../config/values.ts";
import { Failure } from "../failure.ts";
import type { Reply } from "../http/call.ts";
import { log } from "../log.ts";
import { DAY, HOUR, MINUTE, SECOND, within } from "../time.ts";
import { callProvider, parseJson } from "./peer.ts";

const FRESH_FOR = HOUR;
const RETRY_AFTER = MINUTE;
const SPARE_KEPT_FOR = 30 * DAY;
const MAX_REDIRECTS = 3;

const endpoint = v.pipe(
  v.string(),
  v.check((url) => URL.canParse(url) && isSecure(new URL(url))),
);
const words = v.fallback(v.optional(v.array(v.string())), undefined);

const Metadata = v.object({
  issuer: v.string(),
  authorization_endpoint: endpoint,
  token_endpoint: endpoint,
  jwks_uri: endpoint,
  userinfo_endpoint: v.fallback(v.optional(endpoint), undefined),
  end_session_endpoint: v.fallback(v.optional(endpoint), undefined),
  revocation_endpoint: v.fallback(v.optional(endpoint), undefined),
  scopes_supported: words,
  claims_supported: words,
  prompt_values_supported: words,
  token_endpoint_auth_methods_supported: words,
  authorization_response_iss_parameter_supported: v.fallback(v.boolean(), false),
});

export type Metadata = v.InferOutput<typeof Metadata>;

const known = new Map<string, { metadata: Metadata; staleAt: number }>();

/** The provider's metadata. While discovery is down, the last good copy serves. */
export async function discover(provider: ProviderSettings): Promise<Metadata> {
  const last = known.get(provider.issuer);
  if (last && Date.now() < last.staleAt) return last.metadata;
  try {
    const metadata = await fetchMetadata(provider);
    known.set(provider.issuer, { metadata, staleAt: Date.now() + FRESH_FOR });
    await keepSpare(provider, metadata);
    return metadata;
  } catch (error) {
    const metadata = last?.metadata ?? (await readSpare(provider));
    if (!metadata || !(error instanceof Failure)) throw error;
    log("warn", "discovery_stale", { provider: provider.id, detail: error.message });
    known.set(provider.issuer, { metadata, staleAt: Date.now() + RETRY_AFTER });
    return metadata;
  }
}

export async function fetchMetadata(provider: ProviderSettings): Promise<Metadata> {
  const setting = nameOf(provider, "issuer");
  const { status, text } = await fetchDocument(provider);
  const document = parseJson(v.looseObject({ issuer: v.string() }), text);
  if (status !== 200 || !document) {
    const what = status === 200 ? "no discovery document" : `status ${status}`;
    throw new Failure(
      "provider_unavailable",
      `Discovery at ${setting} gave ${what}. If that lasts, check the setting.`,
    );
  }
  if (document.issuer.includes("{tenantid}")) {
    throw new Failure(
      "misconfigured",
      `${setting} is shared by all Entra tenants, so it says nothing of who signs in. Use your tenant's id in it.`,
    );
  }
  // OpenID Connect Discovery 1.0, section 4.3.
  if (!isIssuer(provider, document.issuer)) {
    throw new Failure(
      "misconfigured",
      `${setting} is not the issuer that its discovery document names.`,
      document.issuer,
    );
  }
  const metadata = v.safeParse(Metadata, document);
  if (metadata.success) return metadata.output;
  throw new Failure("misconfigured", `Discovery at ${setting} has no https ${v.getDotPath(metadata.issues[0])}.`);
}

/** Whether `name` is the provider's issuer, in any spelling. */
export function isIssuer(provider: ProviderSettings, name: unknown): boolean {
  return v.safeParse(issuer, name).output === provider.issuer;
}

async function fetchDocument(provider: ProviderSettings): Promise<Reply> {
  let url = new URL(documentUrl(provider));
  for (let redirects = 0; ; redirects++) {
    const reply = await callProvider(provider, url.href, { headers: { Accept: "application/json" } });
    const location = reply.status >= 300 && reply.status < 400 && reply.headers.get("Location");
    if (!location || redirects === MAX_REDIRECTS) return reply;
    const next = URL.parse(location, url.href);
    if (next?.origin !== url.origin) {
      throw new Failure("misconfigured", `Discovery at ${nameOf(provider, "issuer")} redirects to another host.`);
    }
    url = next;
  }
}

function documentUrl(provider: ProviderSettings): string {
  return `${provider.issuer}/.well-known/openid-configuration`;
}

// A quiet instance's isolate rarely lives from one sign-in to the next, so a spare copy waits in the Cache API.

async function keepSpare(provider: ProviderSettings, metadata: Metadata): Promise<void> {
  const copy = Response.json(metadata, { headers: { "Cache-Control": `max-age=${SPARE_KEPT_FOR / SECOND}` } });
  await withSpares((spares) => spares.put(documentUrl(provider), copy));
}

function readSpare(provider: ProviderSettings): Promise<Metadata | undefined> {
  return withSpares(async (spares) => v.parse(Metadata, await (await spares.match(documentUrl(provider)))?.json()));
}

function withSpares<Result>(work: (spares: Cache) => Promise<Result>): Promise<Result | undefined> {
  const open = async (): Promise<Cache> => caches.open("discovery");
  return within(SECOND, open().then(work)).catch(() => undefined);
}
