import type { JSONWebKeySet } from "jose";
import * as oauth from "oauth4webapi";
import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import type { PrivateKey } from "../config/values.ts";
import { Failure } from "../contract/errors.ts";
import { parseJson } from "../lib/http.ts";
import { importKeyPair } from "../lib/keys.ts";
import type { Connection } from "./discovery.ts";

// How the Worker proves to a provider that it is the client, and what the provider's refusals mean.

type Method = "basic" | "post" | "unencoded basic" | "key";
type Secrets = (string | null | undefined)[];

/** In seconds: a minute's difference between the clocks, and a little for the trip. */
export const CLOCK_TOLERANCE = 65;
/** In seconds. It allows for a provider whose clock is a minute ahead. */
const ASSERTION_LIFETIME = 120;

const optionalText = v.fallback(v.optional(v.string()), undefined);
const seconds = v.fallback(v.pipe(v.union([v.number(), v.string()]), v.transform(Number)), 0);

/** The fields that are used. An odd value counts as absent, where oauth4webapi would refuse the whole reply. */
const Body = v.object({
  id_token: optionalText,
  access_token: optionalText,
  refresh_token: optionalText,
  refresh_expires_in: seconds,
  refresh_token_expires_in: seconds,
  error: optionalText,
  error_description: optionalText,
  /** Rauthy's name for the description. */
  message: optionalText,
});

/** What one of the provider's endpoints said. */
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

export const BAD_CLIENT = /^(invalid|unauthorized)_client/;

const SECRET_FIELDS = ["code", "code_verifier", "refresh_token", "token", "client_assertion"];
const MAX_QUOTE = 500;

const accepted = new WeakMap<ProviderSettings, Method>();

export function clientOf(provider: ProviderSettings): oauth.Client {
  return { client_id: provider.clientId, [oauth.clockTolerance]: CLOCK_TOLERANCE };
}

/**
 * Makes one of oauth4webapi's requests as the client. Discovery lists what the server can do, but a client is often
 * held to one method, so the others are tried too.
 */
export async function sendAsClient(
  connection: Connection,
  send: (authenticate: oauth.ClientAuth) => Promise<Response>,
): Promise<Answer> {
  const { provider } = connection;
  const refusals: Answer[] = [];
  for (const method of methodsToTry(connection)) {
    const authenticate = await clientAuthFor(provider, method);
    const secrets: Secrets = [];
    const response = await send(async (server, client, form, headers) => {
      await authenticate(server, client, form, headers);
      const basic = headers.get("Authorization")?.replace("Basic ", "");
      secrets.push(...SECRET_FIELDS.map((name) => form.get(name)), provider.clientSecret, basic);
    });
    const answer = await readAnswer(response, secrets);
    if (answer.status === 200 || answer.refuses === "grant") accepted.set(provider, method);
    if (answer.refuses !== "client") return answer;
    refusals.push(answer);
  }
  // Only the right method's refusal gives the true cause, and there is no telling which that is.
  const quote = [...new Set(refusals.map((each) => each.quote))].filter(Boolean).join("; ");
  // A 401 that does not blame the client may be about the person, as at Rauthy.
  const telling = refusals.find(({ body }) => !BAD_CLIENT.test(body.error ?? "")) ?? refusals[0];
  return { status: 401, body: {}, ...telling, quote, refuses: "client" };
}

function methodsToTry({ provider, metadata }: Connection): Set<Method> {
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

async function clientAuthFor(provider: ProviderSettings, method: Method): Promise<oauth.ClientAuth> {
  const { clientSecret, clientKey } = provider;
  if (method === "key" && clientKey) return privateKeyJwt(provider, clientKey);
  if (method === "post") return oauth.ClientSecretPost(clientSecret);
  return clientSecretBasic(clientSecret, method === "basic" ? encodeURIComponent : String);
}

/** RFC 6749, 2.3.1 asks for encoding, which some providers do not undo. oauth4webapi would encode even "-" and "_". */
function clientSecretBasic(secret: string, encode: (text: string) => string): oauth.ClientAuth {
  return (_server, client, _form, headers) => {
    const pair = new TextEncoder().encode(`${encode(client.client_id)}:${encode(secret)}`);
    headers.set("Authorization", `Basic ${btoa(String.fromCharCode(...pair))}`);
  };
}

async function privateKeyJwt(provider: ProviderSettings, key: PrivateKey): Promise<oauth.ClientAuth> {
  const { privateKey, publicJwk } = await importKeyPair(key, nameOf(provider, "clientKey"));
  return oauth.PrivateKeyJwt(
    { key: privateKey, kid: publicJwk.kid },
    {
      [oauth.modifyAssertion]: (_header, claims) => {
        claims.exp = Number(claims.iat) + ASSERTION_LIFETIME;
        // A provider whose clock is behind would say that the assertion is not valid yet.
        claims.nbf = undefined;
      },
    },
  );
}

/** `GET /auth/client-jwks`: what providers check `private_key_jwt` assertions with. */
export async function clientKeySet(providers: readonly ProviderSettings[]): Promise<JSONWebKeySet> {
  const pairs = providers.flatMap((each) =>
    each.clientKey ? importKeyPair(each.clientKey, nameOf(each, "clientKey")) : [],
  );
  return { keys: (await Promise.all(pairs)).map(({ publicJwk }) => publicJwk) };
}

/** oauth4webapi reads no error from a 5xx reply or a mislabelled one, and the provider's words are always needed. */
export async function readAnswer(response: Response, secrets: Secrets): Promise<Answer> {
  const { status } = response;
  const body: Answer["body"] = parseJson(Body, await response.text()) ?? {};
  const said = [body.error, body.error_description ?? body.message].filter(Boolean).join(": ");
  return { status, body, quote: redact(said, secrets), refuses: whatIsRefused(status, said.slice(0, MAX_QUOTE)) };
}

function whatIsRefused(status: number, said: string): Answer["refuses"] {
  if (status >= 500 || status === 429) return undefined;
  if (BAD_GRANT.some((words) => words.test(said))) return "grant";
  return status === 401 || BAD_CLIENT.test(said) ? "client" : undefined;
}

/** A provider may repeat what it was sent: whole, encoded, or cut short, so whatever looks like a token goes too. */
function redact(text: string, secrets: Secrets): string {
  const spellings = secrets.flatMap((value) =>
    value ? [value, encodeURIComponent(value), String(new URLSearchParams({ "": value })).slice(1)] : [],
  );
  return spellings
    .reduce((rest, value) => rest.replaceAll(value, "…"), text)
    .slice(0, MAX_QUOTE)
    .replace(/\S+@\S+|(?=[\w-]*\d)[\w-]{16,}/g, "…");
}

/** Why an answer holds no tokens. */
export function failureIn(provider: ProviderSettings, { status, body, quote, refuses }: Answer): Failure {
  const { idpName } = provider;
  if (refuses === "client") {
    const proof =
      provider.clientAuth === "private_key_jwt"
        ? `that it has the keys at ${provider.publicUrl}/auth/client-jwks`
        : nameOf(provider, "clientSecret");
    const advice = `Check ${nameOf(provider, "clientId")}, ${proof} and ${nameOf(provider, "clientAuth")}.`;
    return new Failure("misconfigured", `${idpName} refused the client. ${advice}`, quote);
  }
  if (refuses === "grant")
    return new Failure("sign_in_expired", `${idpName} says that its code is spent or too old.`, quote);
  return body.error && status < 500 && status !== 429
    ? new Failure("provider_refused", `${idpName} refused to give tokens.`, quote)
    : new Failure("provider_unavailable", `${idpName} gave no tokens (status ${status}).`, quote);
}
