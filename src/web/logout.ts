import { settingsOf } from "../config/settings.ts";
import { logOut } from "../flows/logout.ts";
import { revokeNow } from "../flows/revocations.ts";
import { workFor } from "../flows/work.ts";
import { readForm } from "../lib/http.ts";
import { readLogoutToken } from "../oidc/logout.ts";
import { readIdTokenAlgorithm } from "../store/id-token-algorithms.ts";
import type { Context } from "./context.ts";

/** `POST /auth/backchannel-logout`. A valid token always gets 200, whether or not it changes anything. */
export async function takeLogout(c: Context): Promise<Response> {
  const token = (await readForm(c.req.raw)).get("logout_token") ?? "";
  const logout = await readLogoutToken(settingsOf(c.env).providers, token, (each) => readIdTokenAlgorithm(c.env, each));
  const work = workFor(c.env);
  const user = await logOut(work, logout, c.var.requestId);
  // Providers wait only a few seconds for the answer.
  if (user) c.executionCtx.waitUntil(revokeNow(work, user));
  return c.body(null);
}
