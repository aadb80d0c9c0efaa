import { Failure } from "../failure.ts";
import { type Call, call, type Peer, type Reply, USER_AGENT } from "../http/call.ts";
import { SECOND } from "../time.ts";

/** Creating an account makes an RSA key, which takes seconds on a small machine. */
export const GOTOSOCIAL: Peer = { name: "GoToSocial", unavailable: "origin_unavailable", timeout: 15 * SECOND };

/** Marks the Worker's requests, so that it notices when ORIGIN_URL leads back to it. */
export const VIA = `1.1 ${USER_AGENT}`;

/** GoToSocial limits requests by address. Without these, every visitor would share the Worker's allowance. */
export function forwardingHeaders(visitor: string | undefined): Record<string, string> {
  return visitor ? { Via: VIA, "X-Forwarded-For": visitor, "X-Real-IP": visitor } : { Via: VIA };
}

export function loopFailure(): Failure {
  return new Failure(
    "origin_misconfigured",
    "ORIGIN_URL leads back to the Worker. Set it to GoToSocial's own address.",
  );
}

export async function callOrigin(url: string, request: Call): Promise<Reply> {
  const reply = await call(GOTOSOCIAL, url, request);
  // Only the Worker sends this header, and its status must not be read as GoToSocial's.
  if (reply.headers.has("X-Error-Code")) throw loopFailure();
  return reply;
}

/** The failure for a reply that the step has no use for. */
export function unexpected({ status }: Reply, path: string): Failure {
  if (status === 429) {
    return new Failure(
      "rate_limited",
      "GoToSocial is limiting requests. If all visitors meet this, check its trusted-proxies.",
    );
  }
  const what = `GoToSocial answered ${path} with status ${status}.`;
  if (status >= 500) return new Failure("origin_unavailable", `${what} Its log has the cause.`);
  if (status === 400) return new Failure("origin_unavailable", `${what} It has lost the session, as after a restart.`);
  if (status === 401) {
    const advice =
      "Another tab may have begun a sign-in. If not, its oidc-allowed-groups must be empty, its oidc-client-id gotosocial, and its clock right.";
    return new Failure("origin_misconfigured", `${what} ${advice}`);
  }
  return new Failure("origin_misconfigured", `${what} Check ORIGIN_URL, and any proxy or firewall in front of it.`);
}

/** Where GoToSocial sends someone whose account it will not open. It serves none of these pages. */
const DEAD_ENDS = new Map([
  ["/auth/account_disabled", "suspended or disabled"],
  ["/auth/wait_for_approval", "waiting for approval"],
  ["/auth/check_your_email", "waiting for its address to be confirmed"],
]);

export function accountRefusal(path: string): Failure | undefined {
  const condition = DEAD_ENDS.get(path);
  return condition ? new Failure("not_allowed", `The account in GoToSocial is ${condition}.`) : undefined;
}
