import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { isSecure, issuer } from "../config/values.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import { Copies, isYounger } from "../lib/copies.ts";
import { parseJson, type Reply } from "../lib/http.ts";
import { log } from "../lib/log.ts";
import { HOUR, MINUTE } from "../lib/time.ts";
import { cacheFor, callProvider, type ProviderPeer } from "./peer.ts";

const FRESH_FOR = HOUR;
const RETRY_AFTER = MINUTE;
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

/** A provider whose endpoints are known. */
export interface Connection extends ProviderPeer {
  metadata: Metadata;
}

const copies = new Copies((document) => v.parse(Metadata, document));
const retryAt = new Map<string, number>();

/** Finds the provider's metadata, in a copy younger than `age`. While discovery is down, the last good copy serves. */
export async function connect(peer: ProviderPeer, age = FRESH_FOR): Promise<Connection> {
  return { ...peer, metadata: await discover(peer, age) };
}

async function discover(peer: ProviderPeer, age: number): Promise<Metadata> {
  const { provider, budget } = peer;
  const name = copyName(provider);
  const isWaiting = Date.now() < (retryAt.get(name) ?? 0);
  const last = await copies.read(cacheFor(peer), name, isWaiting ? Infinity : age);
  if (last && (isWaiting || isYounger(last, age))) return last.value;
  try {
    return await copies.renew(cacheFor(peer), name, () => fetchMetadata(provider, budget));
  } catch (error) {
    if (!last || !(error instanceof Failure)) throw error;
    log("warn", "discovery_stale", { provider: provider.id, detail: error.message });
    retryAt.set(name, Date.now() + RETRY_AFTER);
    return last.value;
  }
}

/** Not oauth4webapi's discovery, which follows no redirect and takes a final slash for another issuer. */
export async function fetchMetadata(provider: ProviderSettings, budget?: Budget): Promise<Metadata> {
  const setting = settingOf(provider);
  const { status, text } = await fetchDocument(provider, budget);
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
      `${nameOf(provider, "issuer")} is shared by all Entra tenants, so it says nothing of who signs in. Use your tenant's id in it.`,
    );
  }
  // OpenID Connect Discovery 1.0, section 4.3.
  if (!isIssuer(provider, document.issuer)) {
    throw new Failure(
      "misconfigured",
      `${nameOf(provider, "issuer")} is not the issuer that its discovery document names. If discovery lives elsewhere, give that address as ${nameOf(provider, "discoveryUrl")}.`,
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

async function fetchDocument(provider: ProviderSettings, budget?: Budget): Promise<Reply> {
  let url = new URL(documentUrl(provider));
  for (let redirects = 0; ; redirects++) {
    const reply = await callProvider({ provider, budget }, url.href, { headers: { Accept: "application/json" } });
    const location = reply.status >= 300 && reply.status < 400 && reply.headers.get("Location");
    if (!location || redirects === MAX_REDIRECTS) return reply;
    const next = URL.parse(location, url.href);
    if (next?.origin !== url.origin) {
      throw new Failure(
        "misconfigured",
        `Discovery at ${settingOf(provider)} redirects to another host. Give that address as ${nameOf(provider, "discoveryUrl")}.`,
      );
    }
    url = next;
  }
}

function documentUrl(provider: ProviderSettings): string {
  return provider.discoveryUrl ?? `${provider.issuer}/.well-known/openid-configuration`;
}

function settingOf(provider: ProviderSettings): string {
  return nameOf(provider, provider.discoveryUrl ? "discoveryUrl" : "issuer");
}

/** A copy was checked against one issuer, and serves no other. */
function copyName(provider: ProviderSettings): string {
  return `${provider.issuer} ${documentUrl(provider)}`;
}
