import * as oauth from "oauth4webapi";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import type { Profile } from "../contract/profile.ts";
import { type Answer, clientOf, failureIn, sendAsClient } from "./client.ts";
import { type Connection, connect, isIssuer } from "./discovery.ts";
import { peek } from "./keys.ts";
import { requestOptions } from "./peer.ts";
import { completeProfile, hasTokens, type RefreshToken, refreshExpiry, usesUserinfo, verifyIdToken } from "./tokens.ts";

/**
 * The most subrequests that one refresh makes. `warm` is the token and userinfo, or three ways to send a secret that
 * is refused. `cold` is a run's first at each provider: it adds discovery, keys, and their copies in the Cache API.
 */
export const REFRESH_SUBREQUESTS = { warm: 3, cold: 13 } as const;

/** With these and no tokens, the provider may have acted and its answer been lost on the way. */
const UNHEARD = [200, 502, 504, 520, 524];

export type Refreshed =
  | { outcome: "claims"; profile: Profile }
  | { outcome: "refused" }
  /** With `cutOff`, the provider may have rotated the token unheard, which would explain a later refusal. */
  | { outcome: "unknown"; detail: string; cutOff?: boolean };

/** Asks the provider about a person again. `keep` gets the next token before anything else can fail, and may throw. */
export async function refresh(
  provider: ProviderSettings,
  { token, subject }: { token: string; subject: string },
  keep: (next: RefreshToken) => Promise<void>,
  budget?: Budget,
): Promise<Refreshed> {
  const connection = await connect({ provider, budget }).catch(unknown);
  if ("outcome" in connection) return connection;
  const options = requestOptions(connection);
  const answer = await sendAsClient(connection, (authenticate) =>
    oauth.refreshTokenGrantRequest(connection.metadata, clientOf(provider), authenticate, token, options),
  ).catch((error) => ({
    ...unknown(error),
    cutOff: asFailure(error).code === "provider_unavailable",
  }));
  if ("outcome" in answer) return answer;

  // `access_denied` is Pocket ID's answer for someone who is no longer in the client's groups.
  const isDenied = answer.body.error === "access_denied" && answer.status < 429 && !answer.refuses;
  if (answer.refuses === "grant" || isDenied) return { outcome: "refused" };
  if (!hasTokens(answer)) return { ...unknown(failureIn(provider, answer)), cutOff: UNHEARD.includes(answer.status) };

  await keep({ token: answer.body.refresh_token || token, expiresAt: refreshExpiry(answer) });
  return readClaims(connection, answer, subject).catch(unknown);
}

async function readClaims(
  connection: Connection,
  { body: { id_token: idToken, access_token: accessToken } }: Answer,
  subject: string,
): Promise<Refreshed> {
  const { provider } = connection;
  if (idToken) {
    // OpenID Connect Core, section 12.2.
    const { iss, sub } = peek(idToken, "ID token").claims;
    if (!isIssuer(provider, iss) || sub !== subject) return { outcome: "refused" };
  }
  const claims = idToken ? await verifyIdToken(connection, idToken, "refresh") : { sub: subject };
  const profile = await completeProfile(connection, claims, accessToken);
  if (profile.email || profile.names.length > 0 || profile.groups) return { outcome: "claims", profile };
  // Authelia goes on refreshing for someone who is gone, and only empties their userinfo.
  if (usesUserinfo(connection)) return { outcome: "refused" };
  return { outcome: "unknown", detail: `${provider.idpName} gave no claims, and userinfo is not in use.` };
}

function unknown(error: unknown): Refreshed & { outcome: "unknown" } {
  if (!(error instanceof Failure)) throw error;
  return { outcome: "unknown", detail: [error.message, error.quote].filter(Boolean).join(" ") };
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
