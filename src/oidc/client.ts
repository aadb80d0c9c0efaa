import { type JSONWebKeySet, SignJWT } from "jose";
import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import type { PrivateKey } from "../config/values.ts";
import { randomToken } from "../lib/crypto.ts";
import { parseJson } from "../lib/http.ts";
import { ALGORITHM, importKeyPair } from "../lib/keys.ts";
import { SECOND } from "../lib/time.ts";
import type { Metadata } from "./discovery.ts";
import { callProvider } from "./peer.ts";

type Method = "basic" | "post" | "unencoded basic" | "key";
type Form = Record<string, string>;
type Credentials = { fields?: Form; headers?: Form };

const optionalText = v.fallback(v.optional(v.string()), undefined);
const seconds = v.fallback(v.pipe(v.union([v.number(), v.string()]), v.transform(Number)), 0);
const Body = v.object({
  id_token: optionalText,
  access_token: optionalText,
  refresh_token: optionalText,
  refresh_expires_in: seconds,
  refresh_token_expires_in: seconds,
  error: optionalText,
  error_description: optionalText,
});

export interface Answer {
  status: number;
  body: Partial<v.InferOutput<typeof Body>>;
  /** The provider's error and its description, fit for a log. */
  quote: string;
  /** The grant is the code or the refresh token. */
  refuses?: "client" | "grant";
}

/** What is said in place of `invalid_grant`. */
const BAD_GRANT = [
  /^invalid_grant/,
  // Gitea and Forgejo, where only the description differs from a wrong secret's.
  /^unauthorized_client: (client is not authorized|unable to parse refresh token|token was already used)$/,
  // Dex and Zitadel.
  /^invalid_request: .*(refresh ?token.*(expired|invalid)|User\.NotActive)/i,
  // Pocket ID, which up to 2.9 gave a sentence in place of a code.
  /^(Invalid authorization code|Refresh token is invalid or expired|You're not allowed to access this service)$/,
];

const SECRET_FIELDS = ["code", "code_verifier", "refresh_token", "token"];
const MAX_QUOTE = 500;

const accepted = new WeakMap<ProviderSettings, Method>();

/** Discovery lists what the server can do, but a client is often held to one method, so the others are tried too. */
export async function postAsClient(
  provider: ProviderSettings,
  metadata: Metadata,
  url: string,
  form: Form,
): Promise<Answer> {
  const refusals: Answer[] = [];
  for (const method of methodsToTry(provider, metadata)) {
    const answer = await post(provider, url, form, await credentialsFor(provider, metadata, method));
    if (answer.status === 200 || answer.refuses === "grant") accepted.set(provider, method);
    if (answer.refuses !== "client") return answer;
    refusals.push(answer);
  }
  // Only the right method's refusal gives the true cause, and there is no telling which that is.
  const quote = [...new Set(refusals.map((each) => each.quote))].filter(Boolean).join("; ");
  return { status: refusals[0]?.status ?? 401, body: {}, quote, refuses: "client" };
}

function methodsToTry(provider: ProviderSettings, metadata: Metadata): Set<Method> {
  const credentials = provider.clientId + provider.clientSecret;
  const basic: Method[] = encodeURIComponent(credentials) === credentials ? ["basic"] : ["basic", "unencoded basic"];
  const listsBasic = metadata.token_endpoint_auth_methods_supported?.includes("client_secret_basic") ?? true;
  const methods: Record<string, Method[]> = {
    client_secret_basic: basic,
    client_secret_post: ["post"],
    private_key_jwt: ["key"],
    either: listsBasic ? [...basic, "post"] : ["post", ...basic],
  };
  const last = accepted.get(provider);
  return new Set([...(last ? [last] : []), ...(methods[provider.clientAuth ?? "either"] ?? [])]);
}

async function post(
  provider: ProviderSettings,
  url: string,
  form: Form,
  { fields, headers }: Credentials,
): Promise<Answer> {
  const { status, text } = await callProvider(provider, url, {
    method: "POST",
    headers: { Accept: "application/json", ...headers },
    body: new URLSearchParams({ ...form, ...fields }),
  });
  const body: Answer["body"] = parseJson(Body, text) ?? {};
  const said = [body.error, body.error_description].filter(Boolean).join(": ");
  const sent = [
    ...SECRET_FIELDS.map((name) => form[name]),
    provider.clientSecret,
    fields?.client_assertion,
    headers?.Authorization?.replace("Basic ", ""),
  ];
  return { status, body, quote: redact(said, sent), refuses: whatIsRefused(status, said.slice(0, MAX_QUOTE)) };
}

/** RFC 6749, 2.3.1 asks for encoding, which some providers do not undo. */
async function credentialsFor(provider: ProviderSettings, metadata: Metadata, method: Method): Promise<Credentials> {
  const { clientId, clientSecret, clientKey } = provider;
  if (method === "key" && clientKey) return { fields: await assertClient(provider, metadata, clientKey) };
  if (method === "post") return { fields: { client_id: clientId, client_secret: clientSecret } };
  const pair = [clientId, clientSecret].map((part) => (method === "basic" ? encodeURIComponent(part) : part)).join(":");
  return { headers: { Authorization: `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(pair)))}` } };
}

function whatIsRefused(status: number, said: string): Answer["refuses"] {
  if (status >= 500 || status === 429) return undefined;
  if (BAD_GRANT.some((words) => words.test(said))) return "grant";
  return status === 401 || /^(invalid|unauthorized)_client/.test(said) ? "client" : undefined;
}

/** A provider may repeat what it was sent: whole, encoded, or cut short, so whatever looks like a token goes too. */
function redact(text: string, sent: (string | undefined)[]): string {
  const spellings = sent.flatMap((value) =>
    value ? [value, encodeURIComponent(value), String(new URLSearchParams({ "": value })).slice(1)] : [],
  );
  return spellings
    .reduce((rest, value) => rest.replaceAll(value, "…"), text)
    .slice(0, MAX_QUOTE)
    .replace(/\S+@\S+|(?=[\w-]*\d)[\w-]{16,}/g, "…");
}

/** In seconds. It allows for a provider whose clock is a minute ahead. */
const LIFETIME = 120;

/** The form fields of `private_key_jwt` (OpenID Connect Core, section 9). */
export async function assertClient(
  provider: ProviderSettings,
  metadata: Metadata,
  key: PrivateKey,
): Promise<Record<string, string>> {
  const { clientId } = provider;
  const { privateKey, publicJwk } = await importKeyPair(key, nameOf(provider, "clientKey"));
  const iat = Math.floor(Date.now() / SECOND);
  // The audience is the issuer, which was checked. A provider could name another's token endpoint as its own.
  const claims = { iss: clientId, sub: clientId, aud: metadata.issuer, jti: randomToken(), iat, exp: iat + LIFETIME };
  return {
    client_id: clientId,
    client_assertion_type: "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
    client_assertion: await new SignJWT(claims)
      .setProtectedHeader({ alg: ALGORITHM, kid: publicJwk.kid })
      .sign(privateKey),
  };
}

/** `GET /auth/client-jwks`: what providers check those assertions with. */
export async function clientKeySet(providers: readonly ProviderSettings[]): Promise<JSONWebKeySet> {
  const pairs = providers.flatMap((each) =>
    each.clientKey ? importKeyPair(each.clientKey, nameOf(each, "clientKey")) : [],
  );
  return { keys: (await Promise.all(pairs)).map(({ publicJwk }) => publicJwk) };
}
