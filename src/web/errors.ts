import { read } from "../config/read.ts";
import { Site, settingsOf, takesPasswords } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { log } from "../lib/log.ts";
import { errorPage } from "../pages/error.tsx";
import type { Context } from "./context.ts";
import { render } from "./render.ts";

const FOR_MACHINES = /^\/auth\/(api\/|backchannel-logout|oidc\/(?!authorize$))/;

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
  if (code === "rate_limited") c.header("Retry-After", "60");
  if (FOR_MACHINES.test(c.req.path)) return c.json({ error: code, reason, message, requestId }, status);
  const site = read(Site, c.env).settings;
  const passwords = site !== undefined && takesPasswords(site);
  const inAdmin = c.req.path.startsWith("/auth/admin");
  // Once a sign-in has a provider, the settings are known to be readable.
  const provider = signIn?.provider;
  const providers = provider ? settingsOf(c.env).providers : [];
  return render(c, errorPage({ failure, requestId, passwords, inAdmin, returnTo, provider, providers }), { status });
}

/** The stack without the message, which may quote a token. */
function framesOf(error: Error): string | undefined {
  return error.stack?.replace(error.message, "").slice(0, 500);
}
