import { read } from "../config/read.ts";
import { providersIn, Site, takesPasswords } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { log } from "../lib/log.ts";
import { adminErrorPage, errorPage } from "../pages/error.tsx";
import { appRequestOf } from "./app-requests.ts";
import type { Context } from "./context.ts";
import { render } from "./render.ts";

const FOR_MACHINES = /^\/auth\/(api\/|backchannel-logout|oidc\/(?!authorize$))/;

/** In seconds, for a limit that does not say when it ends. */
const USUAL_WAIT = 60;

/** The one place where a failure becomes a log line and a reply. */
export async function reportFailure(error: unknown, c: Context): Promise<Response> {
  const failure = asFailure(error);
  const { code, message, status, reason } = failure;
  const { requestId, signIn, returnTo } = c.var;
  const where = code === "internal_error" && error instanceof Error ? framesOf(error) : undefined;
  log(status >= 500 ? "error" : "warn", signIn ? "sign_in" : "failure", {
    outcome: code,
    detail: message,
    ...signIn,
    requestId,
    where,
  });

  c.header("X-Error-Code", code);
  c.header("Cache-Control", "no-store");
  const { retryAfter = USUAL_WAIT } = failure;
  if (code === "rate_limited") c.header("Retry-After", String(retryAfter));
  if (FOR_MACHINES.test(c.req.path)) return c.json({ error: code, reason, message, requestId }, status);

  // Asking a GoToSocial that has just failed would only hold the page up, or go round a loop again.
  const renewal = code === "origin_unavailable" || code === "origin_misconfigured" ? "never" : "wait";
  if (c.req.path.startsWith("/auth/admin") && reason !== "not_admin") {
    return render(c, adminErrorPage(failure, requestId), { status, renewal });
  }
  const site = read(Site, c.env).settings;
  const page = errorPage({
    failure,
    requestId,
    retryAfter,
    returnTo,
    appRequest: appRequestOf(c),
    account: c.var.account,
    passwords: site !== undefined && takesPasswords(site),
    provider: signIn?.provider,
    providers: providersIn(c.env),
  });
  return render(c, page, { status, renewal });
}

/** The stack without the message, which may quote a token. */
function framesOf(error: Error): string | undefined {
  return error.stack?.replace(error.message, "").slice(0, 500);
}
