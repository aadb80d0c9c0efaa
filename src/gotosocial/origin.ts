import type { SiteSettings } from "../config/settings.ts";
import { Failure } from "../failure.ts";
import type { Reply } from "../http/call.ts";
import { issuerOf } from "./issuer-names.ts";
import { accountRefusal, callOrigin, forwardingHeaders, unexpected } from "./peer.ts";

export const CONSENT_PATH = "/oauth/authorize";

/** One browser's session at GoToSocial, as the Worker speaks for it. */
export interface OriginSession {
  site: SiteSettings;
  cookie: string;
  visitor: string | undefined;
}

/** A session in which an app waits for someone to sign in. */
export interface WaitingApp extends OriginSession {
  state: string;
}

/** `Set-Cookie` values, for the browser. */
export type SignedIn = string[];

export async function findWaitingApp(session: OriginSession): Promise<WaitingApp | undefined> {
  const reply = await ask(session, "/auth/sign_in");
  // That is how it says that no app has asked, or that it has forgotten the session.
  if (reply.status === 500) return undefined;
  if (reply.status === 200) {
    throw new Failure(
      "origin_misconfigured",
      "GoToSocial shows its password form. Set oidc-enabled: true, and restart it.",
    );
  }
  const target = redirectOf(reply, session);
  if (!target || target.pathname === "/auth/sign_in") throw unexpected(reply, "/auth/sign_in");
  const issuer = issuerOf(session.site.publicUrl);
  const state = target.searchParams.get("state");
  if (target.origin + target.pathname === `${issuer}/authorize` && state) return { ...session, state };
  throw new Failure(
    "origin_misconfigured",
    `GoToSocial uses another issuer. Set oidc-issuer: ${issuer}, and restart it.`,
  );
}

/** Signs the browser in, if GoToSocial knows the user. If not, it now waits for `createAccount`. */
export async function presentHandOff(app: WaitingApp, code: string): Promise<SignedIn | "new_user"> {
  const reply = await ask(app, `/auth/callback?${new URLSearchParams({ code, state: app.state })}`);
  if (isNameForm(reply)) return "new_user";
  if (reply.status === 500) {
    throw new Failure(
      "origin_unavailable",
      "GoToSocial could not fetch the hand-off. If that lasts, check that its oidc-client-secret is HANDOFF_SECRET, and that it can reach /auth/oidc/token.",
    );
  }
  return signedIn(reply, app, "/auth/callback");
}

export async function createAccount(
  app: WaitingApp,
  username: string,
): Promise<SignedIn | "name_taken" | "email_taken"> {
  const reply = await ask(app, "/oauth/finalize", new URLSearchParams({ username, name: "" }));
  if (isNameForm(reply)) return "name_taken";
  return reply.status === 409 ? "email_taken" : signedIn(reply, app, "/oauth/finalize");
}

/** Whom the session is signed in as. The consent page is the only place where GoToSocial says. */
export async function readUsername(app: WaitingApp): Promise<string> {
  const reply = await ask(app, CONSENT_PATH);
  const username = reply.status === 200 && /<p>Hi <b>([a-z0-9_]{1,64})<\/b>!<\/p>/.exec(reply.text)?.[1];
  if (username) return username;
  if (reply.status === 200) {
    throw new Failure("origin_misconfigured", "GoToSocial's consent page names no user. Restore its authorize.tmpl.");
  }
  const target = redirectOf(reply, app)?.pathname;
  const refusal = target && accountRefusal(target);
  if (refusal) throw refusal;
  // A session that it has forgotten is sent to sign in.
  throw unexpected(target === "/auth/sign_in" ? { ...reply, status: 400 } : reply, CONSENT_PATH);
}

/** A callback without `state` makes GoToSocial forget the session. True if it has. */
export async function clearSession(session: OriginSession): Promise<boolean> {
  // The retries leave out the visitor's address, whose allowance a refused person could spend on purpose.
  for (const visitor of [session.visitor, undefined, undefined]) {
    const reply = await ask({ ...session, visitor }, "/auth/callback").catch(() => undefined);
    if (reply?.status === 400) return true;
  }
  return false;
}

function ask({ site, cookie, visitor }: OriginSession, path: string, form?: URLSearchParams): Promise<Reply> {
  const headers = { Accept: "text/html", Cookie: cookie, ...forwardingHeaders(visitor) };
  return callOrigin(site.originUrl + path, { method: form ? "POST" : "GET", headers, body: form });
}

function isNameForm(reply: Reply): boolean {
  return reply.status === 200 && reply.text.includes("/oauth/finalize");
}

function signedIn(reply: Reply, session: OriginSession, path: string): SignedIn {
  if (redirectOf(reply, session)?.pathname !== CONSENT_PATH) throw unexpected(reply, path);
  return reply.headers.getSetCookie();
}

function redirectOf({ status, headers }: Reply, { site }: OriginSession): URL | null {
  const location = status >= 300 && status < 400 && headers.get("Location");
  return location ? URL.parse(location, site.publicUrl) : null;
}
