import type { MiddlewareHandler } from "hono";
import { Hono } from "hono/tiny";
import * as v from "valibot";
import { siteOf, takesPasswords } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import { withApp } from "../contract/paths.ts";
import { type Asking, admitCode, admitPassword } from "../flows/consent.ts";
import { findPasswordAccount } from "../flows/password.ts";
import {
  type Check,
  greetedIn,
  hasApp,
  type Login,
  presentCode,
  presentPassword,
  SECOND_FACTOR_PATH,
} from "../gotosocial/password.ts";
import type { GoToSocialSession } from "../gotosocial/session.ts";
import { parseJson, readText } from "../lib/http.ts";
import { log } from "../lib/log.ts";
import { codePage, noAppPage, passwordPage } from "../pages/sign-in.tsx";
import { type Grantor, mayUsePassword } from "../rules/consent.ts";
import { databaseOf } from "../store/database.ts";
import { appRequestOf } from "./app-requests.ts";
import { consentAddress } from "./consent.ts";
import type { App, Context } from "./context.ts";
import { clearSiteData } from "./cookies.ts";
import { appCookie, goToSocialSession, parkGoToSocialCookie, unparkGoToSocialCookie } from "./gotosocial-cookie.ts";
import { noStore } from "./middleware.ts";
import { goToSocialOf, passThrough } from "./pass-through.ts";
import { render } from "./render.ts";

// With OIDC off these need PUBLIC_URL alone. With it on they need D1 too, but no provider and no secret.

/** GoToSocial takes passwords even with OIDC on, so this is all that closes that door. */
const requirePasswords: MiddlewareHandler<App> = (c, next) =>
  takesPasswords(siteOf(c.env)) ? next() : refusePassword();

/** With OIDC off, GoToSocial may show a form of its own, which must outlast its cookie too. */
const passFormWhileOff: MiddlewareHandler<App> = async (c, next) => {
  if (siteOf(c.env).oidcEnabled) return next();
  c.res = await passThrough(c);
  c.header("Cache-Control", "no-store");
  parkGoToSocialCookie(c);
};

export const passwordRoutes = new Hono<App>()
  // GoToSocial points here and shows no form of its own, so one switch is enough.
  .get("/oidc/authorize", requirePasswords, (c) => showPasswordForm(c))
  .get("/sign_in", passFormWhileOff)
  .post("/sign_in", noStore, requirePasswords, posted(submitPassword))
  .get("/2fa", requirePasswords, (c) => showCodeForm(c, false))
  .post("/2fa", noStore, requirePasswords, posted(submitCode));

export function refusePassword(): never {
  throw new Failure("password_sign_in_disabled", "OIDC_ENABLED is on, with no PASSWORD_SIGN_IN or PASSWORD_ACCOUNTS.");
}

type Form = { get(name: string): unknown };

export function loginIn(form: Form): Login {
  return { username: String(form.get("username") ?? "").trim(), password: String(form.get("password") ?? "") };
}

/** Bots post these forms too, so no Origin is asked for. Another site's form brings no cookie, and does nothing. */
function posted(
  handler: (c: Context, session: GoToSocialSession, form: Form) => Promise<Response>,
): (c: Context) => Promise<Response> {
  return async (c) => {
    const type = c.req.header("Content-Type") ?? "";
    if (!siteOf(c.env).oidcEnabled && !type.includes("form")) return passThrough(c);
    const form = await fieldsIn(await readText(c.req.raw, LIMITS.formBytes, "The form"), type);
    const cookie = await appCookie(c);
    return cookie ? handler(c, goToSocialSession(c, cookie), form) : showNoApp(c);
  };
}

/** GoToSocial takes JSON too, with keys in any case and `email` for `username`. */
async function fieldsIn(text: string, type: string): Promise<Form> {
  if (!type.includes("json")) {
    return new Response(text, { headers: { "Content-Type": type } }).formData().catch(() => new FormData());
  }
  const fields = Object.entries(parseJson(v.record(v.string(), v.unknown()), text) ?? {});
  return new Map(fields.map(([key, value]) => [key.toLowerCase().replace("email", "username"), value]));
}

async function submitPassword(c: Context, session: GoToSocialSession, form: Form): Promise<Response> {
  const login = loginIn(form);
  let grantor: Grantor | undefined;
  if (session.site.oidcEnabled) {
    const username = await findPasswordAccount({ ...askingOf(c), env: c.env, gts: goToSocialOf(c) }, login);
    if (!username) return showPasswordForm(c, login.username);
    grantor = await admitPassword(askingOf(c), username);
    log("info", "password", { outcome: "admitted", step: "password", requestId: c.var.requestId });
  }
  const check = await presentPassword(session, login);
  return check.result === "wrong" ? showPasswordForm(c, login.username) : goOn(c, session, check, grantor);
}

async function submitCode(c: Context, session: GoToSocialSession, form: Form): Promise<Response> {
  let grantor: Grantor | undefined;
  if (session.site.oidcEnabled) {
    const username = await greetedIn(session);
    if (!username || !mayUsePassword(session.site, username)) return showNoApp(c);
    grantor = await admitCode(askingOf(c), username);
    log("info", "password", { outcome: "admitted", step: "code", requestId: c.var.requestId });
  }
  const check = await presentCode(session, String(form.get("code") ?? "").trim());
  return check.result === "wrong" ? showCodeForm(c, true) : goOn(c, session, check, grantor);
}

function askingOf(c: Context): Asking {
  return { db: databaseOf(c.env), requestId: c.var.requestId };
}

async function goOn(
  c: Context,
  session: GoToSocialSession,
  { result, cookies }: Check,
  grantor?: Grantor,
): Promise<Response> {
  if (result === "lost" || (result === "proven" && !(await hasApp(session)))) return showNoApp(c);
  if (result === "code_needed") return c.redirect(withApp(SECOND_FACTOR_PATH, appRequestOf(c)));
  unparkGoToSocialCookie(c);
  // Where GoToSocial serves the consent page, Back could show one that greets whoever a provider signed in before.
  if (grantor && !appRequestOf(c)) clearSiteData(c, "cache");
  return c.redirect(await consentAddress(c, cookies, grantor));
}

/** `refused` is the address of a try that failed. */
function showPasswordForm(c: Context, refused?: string): Promise<Response> {
  const { oidcEnabled, passwordSignIn } = siteOf(c.env);
  parkGoToSocialCookie(c);
  const page = passwordPage({
    appRequest: appRequestOf(c),
    refused,
    isForSome: oidcEnabled && !passwordSignIn,
    hasProviders: oidcEnabled,
  });
  return render(c, page, { status: refused === undefined ? 200 : 401, renewal: "background" });
}

function showCodeForm(c: Context, isWrong: boolean): Promise<Response> {
  parkGoToSocialCookie(c);
  return render(c, codePage(isWrong, appRequestOf(c)), { status: isWrong ? 400 : 200, renewal: "background" });
}

function showNoApp(c: Context): Promise<Response> {
  // An app's request never reaches GoToSocial if the browser has stored the answer to one like it. The next must.
  if (siteOf(c.env).oidcEnabled) clearSiteData(c, "cache");
  return render(c, noAppPage(), { status: 400 });
}
