import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import type { Call } from "../http/call.ts";
import type { Metadata } from "./discovery.ts";
import { callProvider, parseJson } from "./peer.ts";

export interface Tokens {
  idToken: string;
  accessToken: string;
}

interface Grant {
  code: string;
  redirect_uri: string;
  code_verifier: string;
}

type Method = "basic" | "post" | "unencoded basic";

const optionalText = v.fallback(v.optional(v.string()), undefined);
const TokenReply = v.object({
  id_token: optionalText,
  access_token: optionalText,
  error: optionalText,
  error_description: optionalText,
});

const accepted = new WeakMap<ProviderSettings, Method>();

/** Discovery lists what the server can do, but a client is often held to one method, so the others are tried too. */
export async function redeemCode(provider: ProviderSettings, metadata: Metadata, grant: Grant): Promise<Tokens> {
  for (const method of methodsToTry(provider, metadata)) {
    const { status, text } = await callProvider(provider, metadata.token_endpoint, requestFor(provider, method, grant));
    const reply = parseJson(TokenReply, text) ?? {};
    const clientRefused = reply.error === "invalid_client" || reply.error === "unauthorized_client";
    if (clientRefused || (status === 401 && reply.error !== "invalid_grant")) continue;
    if (status === 200 || reply.error === "invalid_grant") accepted.set(provider, method);
    return tokensIn(provider, status, reply);
  }
  const [id, secret, method] = (["clientId", "clientSecret", "clientAuth"] as const).map((key) =>
    nameOf(provider, key),
  );
  throw new Failure("misconfigured", `${provider.idpName} refused the client. Check ${id}, ${secret} and ${method}.`);
}

function tokensIn(provider: ProviderSettings, status: number, reply: v.InferOutput<typeof TokenReply>): Tokens {
  const quote = [reply.error, reply.error_description].filter(Boolean).join(": ");
  if (reply.error === "invalid_grant") {
    throw new Failure("sign_in_expired", `${provider.idpName} says that its code is spent or too old.`, quote);
  }
  if (reply.error && status < 500 && status !== 429) {
    throw new Failure("provider_refused", `${provider.idpName} refused to exchange its code.`, quote);
  }
  if (status !== 200 || !reply.access_token) {
    throw new Failure("provider_unavailable", `${provider.idpName} gave no tokens (status ${status}).`, quote);
  }
  if (!reply.id_token) {
    throw new Failure(
      "invalid_id_token",
      `${provider.idpName} sent no ID token. Allow the openid scope for this client.`,
    );
  }
  return { idToken: reply.id_token, accessToken: reply.access_token };
}

function methodsToTry(provider: ProviderSettings, metadata: Metadata): Set<Method> {
  const credentials = provider.clientId + provider.clientSecret;
  const basic: Method[] = encodeURIComponent(credentials) === credentials ? ["basic"] : ["basic", "unencoded basic"];
  const listsBasic = metadata.token_endpoint_auth_methods_supported?.includes("client_secret_basic") ?? true;
  const methods: Record<string, Method[]> = {
    client_secret_basic: basic,
    client_secret_post: ["post"],
    either: listsBasic ? [...basic, "post"] : ["post", ...basic],
  };
  const last = accepted.get(provider);
  return new Set([...(last ? [last] : []), ...(methods[provider.clientAuth ?? "either"] ?? [])]);
}

/** RFC 6749, 2.3.1 asks for encoding, which some providers do not undo. oauth4webapi's would encode even - and _. */
function requestFor({ clientId, clientSecret }: ProviderSettings, method: Method, grant: Grant): Call {
  const form = { grant_type: "authorization_code", ...grant };
  const headers = { Accept: "application/json" };
  if (method === "post") {
    const body = new URLSearchParams({ ...form, client_id: clientId, client_secret: clientSecret });
    return { method: "POST", headers, body };
  }
  const pair = [clientId, clientSecret].map((part) => (method === "basic" ? encodeURIComponent(part) : part)).join(":");
  const Authorization = `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(pair)))}`;
  return { method: "POST", headers: { ...headers, Authorization }, body: new URLSearchParams(form) };
}
