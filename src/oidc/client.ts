import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { parseJson } from "../lib/http.ts";
import { assertClient } from "./client-key.ts";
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
