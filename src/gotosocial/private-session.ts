import * as v from "valibot";
import { Failure } from "../contract/errors.ts";
import type { OwnApp } from "../contract/vocabulary.ts";
import type { Bearer } from "./api.ts";
import { callGoToSocial, disabledAccount, disabledReasonAt, type GoToSocial, readJson, unexpected } from "./client.ts";
import {
  ask,
  CONSENT_PATH,
  cookieFrom,
  findWaitingApp,
  type GoToSocialSession,
  redirectOf,
  type WaitingApp,
} from "./session.ts";

// A private session is one whose cookie only the Worker holds, opened for the Worker's own app.

/** What a person's list of apps would call it. */
export const APP_NAME = "gts-edge-auth";

/** The app may ask for any of these, and a session asks for those that it needs. */
const SCOPES = ["read:accounts", "write:accounts", "admin:read:accounts", "admin:write"] as const;
export type Scope = (typeof SCOPES)[number];

/** Never visited: the Worker reads the code from the redirect. */
const REDIRECT_URI = "https://private-session.invalid/";

export async function registerApp(gts: GoToSocial): Promise<OwnApp> {
  const form = { client_name: APP_NAME, redirect_uris: REDIRECT_URI, scopes: SCOPES.join(" ") };
  const app = await post(gts, "/api/v1/apps", form, v.object({ client_id: v.string(), client_secret: v.string() }));
  return { clientId: app.client_id, clientSecret: app.client_secret };
}

/** A new session, in which the app asks for `scopes`. It takes a password whether or not GoToSocial's OIDC is on. */
export async function requestConsent(gts: GoToSocial, clientId: string, scopes: Scope[]): Promise<GoToSocialSession> {
  const query = { response_type: "code", client_id: clientId, redirect_uri: REDIRECT_URI, scope: scopes.join(" ") };
  const begun = await ask({ ...gts, cookie: "" }, `${CONSENT_PATH}?${new URLSearchParams(query)}`);
  if (redirectOf(begun, gts)?.pathname !== "/auth/sign_in") throw unexpected(begun, CONSENT_PATH);
  return { ...gts, cookie: cookieFrom(begun.headers.getSetCookie()) };
}

/** The same, ready for a hand-off. */
export async function beginSession(gts: GoToSocial, clientId: string, scopes: Scope[]): Promise<WaitingApp> {
  const session = await findWaitingApp(await requestConsent(gts, clientId, scopes));
  if (!session) throw unexpected({ status: 400 }, "/auth/sign_in");
  return session;
}

/** Consents, in a session that is signed in. That ends the session. */
export async function takeCode(session: GoToSocialSession): Promise<string> {
  const reply = await ask(session, CONSENT_PATH, {});
  const target = redirectOf(reply, session);
  const code = target?.href.startsWith(REDIRECT_URI) && target.searchParams.get("code");
  if (code) return code;
  // It answers its app with an error when it no longer knows that app.
  if (code === null)
    throw new Failure("origin_unavailable", "GoToSocial refused the Worker's app.").because("session_lost");
  const reason = disabledReasonAt(target?.pathname);
  throw reason ? disabledAccount(reason) : unexpected(reply, CONSENT_PATH);
}

export async function redeem(gts: GoToSocial, app: OwnApp, code: string): Promise<Bearer> {
  const form = { ...credentialsOf(app), grant_type: "authorization_code", code, redirect_uri: REDIRECT_URI };
  const askedAt = Date.now();
  const { access_token: token } = await post(gts, "/oauth/token", form, v.object({ access_token: v.string() }));
  return { ...gts, token, grantedAt: (askedAt + Date.now()) / 2 };
}

/** True if the token is gone. The retry leaves out the browser's address, whose allowance may be spent. */
export async function revoke(bearer: Bearer, app: OwnApp): Promise<boolean> {
  for (const gts of [bearer, { ...bearer, clientIp: undefined }]) {
    const revoked = post(gts, "/oauth/revoke", { ...credentialsOf(app), token: bearer.token }, v.object({}));
    if (await revoked.catch(() => false)) return true;
  }
  return false;
}

function credentialsOf({ clientId, clientSecret }: OwnApp): Record<string, string> {
  return { client_id: clientId, client_secret: clientSecret };
}

async function post<Output>(
  gts: GoToSocial,
  path: string,
  form: Record<string, string>,
  schema: v.GenericSchema<unknown, Output>,
): Promise<Output> {
  return readJson(await callGoToSocial(gts, path, { form }), path, schema);
}
