import { Failure } from "../contract/errors.ts";
import { issuerOf } from "../contract/paths.ts";
import type { DisabledReason } from "../contract/vocabulary.ts";
import type { Reply } from "../lib/http.ts";
import { SECOND } from "../lib/time.ts";
import { callGoToSocial, disabledReasonAt, type GoToSocial, unexpected } from "./client.ts";

export const CONSENT_PATH = "/oauth/authorize";

/** Cut off between its two inserts, GoToSocial keeps the name for good. Cloudflare itself gives up after 100 s. */
const NEW_ACCOUNT_TIMEOUT = 90 * SECOND;

/** A session at GoToSocial: a browser's, as the Worker speaks for it, or a private one. */
export interface GoToSocialSession extends GoToSocial {
  cookie: string;
}

/** A session in which an app waits for someone to sign in. */
export interface WaitingApp extends GoToSocialSession {
  state: string;
}

/** `Set-Cookie` values, for the browser. */
export type SignedIn = string[];

export async function findWaitingApp(session: GoToSocialSession): Promise<WaitingApp | undefined> {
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
  ).because("other_issuer");
}

/** Signs the session in, if GoToSocial knows the user. If not, it now waits for `createAccount`. */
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
): Promise<"created" | "name_taken" | "email_taken"> {
  const reply = await ask(app, "/oauth/finalize", { username, name: "" }, NEW_ACCOUNT_TIMEOUT);
  if (isNameForm(reply)) return "name_taken";
  if (reply.status === 409) return "email_taken";
  signedIn(reply, app, "/oauth/finalize");
  return "created";
}

/** Why GoToSocial will not open the account that the session is signed in as, if it will not. */
export async function findDisabledReason(session: GoToSocialSession): Promise<DisabledReason | undefined> {
  // Signed out, this would replace the app's request. So only ask when it has just sent the browser to a dead end.
  return disabledReasonAt(redirectOf(await ask(session, CONSENT_PATH), session)?.pathname);
}

/** A callback without `state` makes GoToSocial forget the session. True if it has. */
export async function clearSession(session: GoToSocialSession): Promise<boolean> {
  // The retries leave out the browser's address, whose allowance a refused person could spend on purpose.
  for (const clientIp of [session.clientIp, undefined, undefined]) {
    const reply = await ask({ ...session, clientIp }, "/auth/callback").catch(() => undefined);
    if (reply?.status === 400) return true;
  }
  return false;
}

export function ask(
  session: GoToSocialSession,
  path: string,
  form?: Record<string, string>,
  timeout?: number,
): Promise<Reply> {
  return callGoToSocial(session, path, { headers: { Accept: "text/html", Cookie: session.cookie }, form, timeout });
}

/** The `Cookie` header that goes on with a session. */
export function cookieFrom(setCookies: string[]): string {
  return setCookies.map((line) => line.split(";")[0]).join("; ");
}

export function redirectOf({ status, headers }: Reply, { site }: GoToSocial): URL | null {
  const location = status >= 300 && status < 400 && headers.get("Location");
  return location ? URL.parse(location, site.publicUrl) : null;
}

function isNameForm(reply: Reply): boolean {
  return reply.status === 200 && reply.text.includes("/oauth/finalize");
}

function signedIn(reply: Reply, session: GoToSocialSession, path: string): SignedIn {
  if (redirectOf(reply, session)?.pathname !== CONSENT_PATH) throw unexpected(reply, path);
  return reply.headers.getSetCookie();
}
