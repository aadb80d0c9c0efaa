import type * as v from "valibot";
import type { SiteSettings } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import type { Budget } from "../contract/limits.ts";
import { DISABLED_REASONS, type DisabledReason } from "../contract/vocabulary.ts";
import { call, type Peer, parseJson, type Reply, USER_AGENT } from "../lib/http.ts";
import { MINUTE, SECOND } from "../lib/time.ts";

export const GOTOSOCIAL: Peer = { name: "GoToSocial", unavailable: "origin_unavailable", timeout: 15 * SECOND };

/** Marks the Worker's requests, so that it notices when ORIGIN_URL leads back to it. */
export const VIA = `1.1 ${USER_AGENT}`;

/**
 * A request's calls to its own zone skip the Worker's route, but the scheduled job's may meet it. So the job signs its
 * calls to these paths in this header, and the Worker passes on those alone.
 */
export const PASS = { header: "X-Edge-Auth-Pass", paths: ["/auth/sign_in", "/auth/callback"], lasts: MINUTE };

/** Where GoToSocial is, and on whose behalf it is called. */
export interface GoToSocial {
  site: SiteSettings;
  clientIp?: string;
  budget?: Budget;
  /** Only for the scheduled job: see `PASS`. */
  sign?: (request: string) => Promise<string>;
}

export interface GoToSocialCall {
  /** By default GET, or POST with a form. */
  method?: string;
  headers?: Record<string, string>;
  form?: Record<string, string>;
  timeout?: number;
}

/** GoToSocial limits requests by address. Without these, every browser would share the Worker's allowance. */
export function forwardingHeaders({ clientIp }: GoToSocial): Record<string, string> {
  return clientIp ? { Via: VIA, "X-Forwarded-For": clientIp, "X-Real-IP": clientIp } : { Via: VIA };
}

/** What a pass is good for: one address in one session. */
export function describeForPass(pathAndQuery: string, cookie = ""): string {
  return `pass ${pathAndQuery} ${cookie}`;
}

export function loopFailure(): Failure {
  return new Failure(
    "origin_misconfigured",
    "ORIGIN_URL leads back to the Worker. Set it to GoToSocial's own address.",
  );
}

export async function callGoToSocial(gts: GoToSocial, path: string, request: GoToSocialCall = {}): Promise<Reply> {
  const { form, method = form ? "POST" : "GET", timeout = GOTOSOCIAL.timeout } = request;
  const headers: Record<string, string> = { Accept: "application/json", ...request.headers, ...forwardingHeaders(gts) };
  if (gts.sign && method === "GET" && PASS.paths.includes(path.replace(/\?.*/, ""))) {
    headers[PASS.header] = await gts.sign(describeForPass(path, headers.Cookie));
  }
  const body = form && new URLSearchParams(form);
  const reply = await call({ ...GOTOSOCIAL, timeout, budget: gts.budget }, gts.site.originUrl + path, {
    method,
    headers,
    body,
  });
  // Only the Worker sends this header, and its status must not be read as GoToSocial's.
  const code = reply.headers.get("X-Error-Code");
  if (code === "origin_unavailable" && gts.sign) throw new Failure(code, "Could not reach GoToSocial.");
  if (code) throw loopFailure();
  return reply;
}

/** The failure for a reply that the step has no use for. */
export function unexpected({ status }: Pick<Reply, "status">, path: string): Failure {
  if (status === 429) {
    return new Failure(
      "rate_limited",
      "GoToSocial is limiting requests. If everyone meets this, check its trusted-proxies.",
    );
  }
  const what = `GoToSocial answered ${path} with status ${status}.`;
  if (status >= 500) return new Failure("origin_unavailable", `${what} Its log has the cause.`);
  if (status === 400) {
    return new Failure("origin_unavailable", `${what} It has lost the session, as after a restart.`).because(
      "session_lost",
    );
  }
  if (status === 401 && path.startsWith("/api/")) {
    return new Failure("origin_unavailable", `${what} The Worker's token was ended meanwhile.`);
  }
  if (status === 401) {
    const advice =
      "Another tab may have begun a sign-in. If not, its oidc-allowed-groups must be empty, its oidc-client-id gotosocial, and its clock right.";
    return new Failure("origin_misconfigured", `${what} ${advice}`);
  }
  return new Failure("origin_misconfigured", `${what} Check ORIGIN_URL, and any proxy or firewall in front of it.`);
}

/** Where GoToSocial sends someone whose account it will not open. It serves none of these pages. */
const DEAD_ENDS: Record<DisabledReason, { path: string; condition: string }> = {
  disabled: { path: "/auth/account_disabled", condition: "suspended or disabled" },
  unapproved: { path: "/auth/wait_for_approval", condition: "waiting for approval" },
  unconfirmed: { path: "/auth/check_your_email", condition: "waiting for its address to be confirmed" },
};

export function disabledReasonAt(path: string | undefined): DisabledReason | undefined {
  return DISABLED_REASONS.find((reason) => DEAD_ENDS[reason].path === path);
}

export function disabledAccount(reason: DisabledReason): Failure {
  return new Failure("not_allowed", `The account in GoToSocial is ${DEAD_ENDS[reason].condition}.`).because(reason);
}

export function readJson<Output>(reply: Reply, path: string, schema: v.GenericSchema<unknown, Output>): Output {
  const output = reply.status === 200 ? parseJson(schema, reply.text) : undefined;
  if (output === undefined) throw unexpected(reply, path);
  return output;
}
