import { Failure } from "../contract/errors.ts";
import { unexpected } from "./client.ts";
import { ask, CONSENT_PATH, type GoToSocialSession, redirectOf } from "./session.ts";

// GoToSocial alone checks passwords and second factors. It also reads JSON and the query, so it is sent neither.

export const SECOND_FACTOR_PATH = "/auth/2fa";

/** `username` is the account's address. */
export type Login = { username: string; password: string };

/** `code` is the second factor, and is blank for an account that has none. */
export type PasswordLogin = Login & { code: string };

export interface Check {
  /** `lost`: GoToSocial has forgotten the session. */
  result: "wrong" | "code_needed" | "proven" | "lost";
  /** `Set-Cookie` values. */
  cookies: string[];
}

export function presentPassword(session: GoToSocialSession, { username, password }: Login): Promise<Check> {
  return present(session, "/auth/sign_in", { username, password }, { 401: "wrong" });
}

/** A recovery code is spent by this, so a code can be presented in one session only. */
export function presentCode(session: GoToSocialSession, typed: string): Promise<Check> {
  // Authenticator apps show their six digits as "123 456".
  const digits = typed.replace(/[\s-]/g, "");
  const code = /^\d{6}$/.test(digits) ? digits : typed;
  return present(session, SECOND_FACTOR_PATH, { code }, { 400: "wrong", 500: "lost" });
}

/** Whose second factor the session waits for. From 0.22.2, the question clears a session that waits for none. */
export async function greetedIn(session: GoToSocialSession): Promise<string | undefined> {
  const reply = await ask(session, SECOND_FACTOR_PATH);
  if (reply.status === 500) return undefined;
  if (reply.status !== 200) throw unexpected(reply, SECOND_FACTOR_PATH);
  const username = /<p>Hi <b>([\w.-]+)<\/b>/.exec(reply.text)?.[1];
  if (username) return username;
  throw new Failure("origin_misconfigured", "GoToSocial's 2fa.tmpl does not greet the user as its own template does.");
}

/** Of a session that is signed in. One with no app is signed out by the question. */
export async function hasApp(session: GoToSocialSession): Promise<boolean> {
  return (await ask(session, CONSENT_PATH)).status !== 500;
}

async function present(
  session: GoToSocialSession,
  path: string,
  form: Record<string, string>,
  meanings: Record<number, Check["result"]>,
): Promise<Check> {
  // A blank field would make it forget the session, and the app's request with it.
  if (Object.values(form).includes("")) return { result: "wrong", cookies: [] };
  const reply = await ask(session, path, form);
  const next = redirectOf(reply, session)?.pathname;
  const result =
    next === CONSENT_PATH ? "proven" : next === SECOND_FACTOR_PATH ? "code_needed" : meanings[reply.status];
  if (!result) throw unexpected(reply, path);
  return { result, cookies: reply.headers.getSetCookie() };
}
