import type { MiddlewareHandler } from "hono";
import { siteOf } from "../config/settings.ts";
import type { App, Context } from "../context.ts";
import { Failure } from "../failure.ts";
import { passThrough } from "../gotosocial/pass-through.ts";
import { readText } from "../http/body.ts";
import { LIMITS } from "../limits.ts";
import { chooser } from "../pages/chooser.tsx";
import { render } from "../pages/layout.tsx";
import { originCookie, unparkOriginCookie } from "./origin-cookie.ts";

/** GoToSocial takes passwords even with OIDC on, so this is all that closes that door. */
export const requirePasswords: MiddlewareHandler<App> = (c, next) => {
  const { oidcEnabled, passwordSignIn } = siteOf(c.env);
  if (oidcEnabled && !passwordSignIn) {
    throw new Failure("password_sign_in_disabled", "OIDC_ENABLED is on, and PASSWORD_SIGN_IN is off.");
  }
  return next();
};

/** `GET /auth/oidc/authorize`: GoToSocial points here and shows no form of its own, so one switch is enough. */
export function showPasswordForm(c: Context): Promise<Response> {
  return render(c, chooser({ providers: [], passwords: true, switchAccount: false }));
}

/** GoToSocial alone checks passwords and second factors. The Worker only puts back the cookie that has run out. */
export async function passPassword(c: Context): Promise<Response> {
  const body = c.req.raw.body && (await readText(c.req.raw, LIMITS.formBytes, "The form"));
  const request = new Request(c.req.url, { method: c.req.method, headers: c.req.raw.headers, body });
  request.headers.set("Cookie", originCookie(c) ?? "");
  request.headers.delete("Content-Length");
  c.res = await passThrough(c, request);
  if (c.res.headers.has("Location")) unparkOriginCookie(c);
  return c.res;
}
