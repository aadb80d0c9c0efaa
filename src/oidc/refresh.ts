import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import type { FreshClaims, NoClaims, RefreshReply } from "../contract/profile.ts";
import { type Answer, clientOf, failureIn, sendAsClient } from "./client.ts";
import { type Connection, connect, isIssuer } from "./discovery.ts";
import { peek } from "./keys.ts";
import { requestOptions } from "./peer.ts";
import { toProfile } from "./profile.ts";
import {
  fetchUserinfo,
  hasTokens,
  NoUserinfo,
  type RefreshToken,
  refreshExpiry,
  usesUserinfo,
  verifyIdToken,
} from "./tokens.ts";

/**
 * The fetches to allow for one refresh. `warm` is the token and userinfo, with two more ways to send a secret.
 * `cold` is a run's first at each provider: it adds discovery, keys, and their copies in the Cache API.
 */
export const REFRESH_FETCHES = { warm: 4, cold: 14 } as const;

/** With these and no tokens, the provider may have acted and its reply been lost on the way. */
const LOST = [200, 504, 520, 524];

/** Asks the provider about a person again. `keep` gets the next token before anything else can fail, and may throw. */
export async function refresh(
  provider: ProviderSettings,
  { token, subject }: { token: string; subject: string },
  keep: (next: RefreshToken) => Promise<void>,
  budget?: Budget,
): Promise<RefreshReply> {
  const connection = await connect({ provider, budget }).catch(outage);
  if ("kind" in connection) return connection;
  const send = (): Promise<Answer | NoClaims> =>
    sendAsClient(connection, (authenticate) =>
      oauth.refreshTokenGrantRequest(
        connection.metadata,
        clientOf(provider),
        authenticate,
        token,
        requestOptions(connection),
      ),
    ).catch((error) => ({ ...outage(error), mayBeSpent: error.code === "provider_unavailable" }));

  // A 502 usually means that nothing is behind the gateway, so that the token never arrived. A second try tells.
  const first = await send();
  const answer = isBadGateway(first) ? await send() : first;
  if ("kind" in answer) return answer;
  if (!hasTokens(answer)) {
    const mayBeSpent = LOST.includes(answer.status) || (isBadGateway(first) && !isBadGateway(answer));
    return { kind: kindOf(answer), words: wordsOf(provider, answer), mayBeSpent };
  }

  await keep({ token: answer.body.refresh_token || token, expiresAt: refreshExpiry(answer) });
  // An ID token that cannot be verified says nothing about the person.
  return readClaims(connection, answer, subject).catch((error) =>
    error instanceof NoUserinfo && error.answer ? noUserinfo(provider, error.answer) : outage(error),
  );
}

async function readClaims(connection: Connection, { body }: Answer, subject: string): Promise<RefreshReply> {
  const { provider, metadata } = connection;
  if (body.id_token) {
    // OpenID Connect Core, section 12.2.
    const { iss, sub } = peek(body.id_token, "ID token").claims;
    if (!isIssuer(provider, iss) || sub !== subject) {
      return { kind: "refusal", words: `${provider.idpName} sent an ID token for someone else.` };
    }
  }
  const idToken = body.id_token ? await verifyIdToken(connection, body.id_token, "refresh") : { sub: subject };
  const asked = usesUserinfo(connection) ? await fetchUserinfo(connection, subject, body.access_token) : undefined;
  const fresh = { ...asked, sub: subject };
  // A refreshed ID token may only repeat the claims of the sign-in, so userinfo comes first.
  const profile = toProfile(provider, metadata, fresh, idToken);
  const { email, names, groups } = toProfile(provider, metadata, fresh, {});
  const userinfo: FreshClaims["userinfo"] = email || names.length > 0 ? "person" : asked && !groups ? "empty" : "other";
  return { kind: "claims", profile, userinfo };
}

function isBadGateway(answer: Answer | NoClaims): boolean {
  return "status" in answer && answer.status === 502;
}

/** Cloudflare's own statuses, from 520, are about the way to the provider too. */
function isOutage({ status }: Answer): boolean {
  return status === 408 || status === 429 || status >= 502;
}

function kindOf(answer: Answer): NoClaims["kind"] {
  const { status, body } = answer;
  if (isOutage(answer) || body.error === "invalid_client") return "outage";
  // With 401, `access_denied` is Auth0's answer to a wrong secret.
  const isRefusal = body.error === "invalid_grant" || (body.error === "access_denied" && status !== 401);
  return isRefusal && status < 500 ? "refusal" : "error";
}

function wordsOf(provider: ProviderSettings, answer: Answer): string {
  const { status, quote, body } = answer;
  if (body.error === "invalid_client") return outage(failureIn(provider, answer)).words;
  return `${provider.idpName} answered with status ${status}${quote ? `: ${quote}` : "."}`;
}

/** Gitea goes on refreshing for someone who is disabled, and only its userinfo fails. */
function noUserinfo(provider: ProviderSettings, answer: Answer): NoClaims {
  const said = [`status ${answer.status}`, answer.quote].filter(Boolean).join(": ");
  const words = `${provider.idpName} gave no userinfo (${said}).`;
  if (isOutage(answer)) return { kind: "outage", words };
  return { kind: "error", words: `${words} If that is so for everyone, set ${nameOf(provider, "userinfo")} to false.` };
}

function outage(error: unknown): NoClaims {
  if (!(error instanceof Failure)) throw error;
  return { kind: "outage", words: [error.message, error.quote].filter(Boolean).join(" ") };
}

/** RFC 7009, where the provider has it. It never fails: a token that is left there expires unused. */
export async function revoke(provider: ProviderSettings, token: string, budget?: Budget): Promise<void> {
  try {
    const connection = await connect({ provider, budget });
    if (!connection.metadata.revocation_endpoint) return;
    const options = { ...requestOptions(connection), additionalParameters: { token_type_hint: "refresh_token" } };
    await sendAsClient(connection, (authenticate) =>
      oauth.revocationRequest(connection.metadata, clientOf(provider), authenticate, token, options),
    );
  } catch {}
}
