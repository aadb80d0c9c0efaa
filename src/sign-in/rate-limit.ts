import type { Context } from "../context.ts";
import { Failure } from "../failure.ts";
import { originOf } from "../gotosocial/pass-through.ts";
import { SECOND, within } from "../time.ts";

/** A limiter that is missing, slow or broken lets everyone in: it guards a quota, not an account. */
export async function limitStarts(c: Context): Promise<void> {
  const { clientIp } = originOf(c);
  if (!clientIp || !c.env.SIGN_IN_LIMITER) return;
  const outcome = await within(SECOND, c.env.SIGN_IN_LIMITER.limit({ key: networkOf(clientIp) })).catch(
    () => undefined,
  );
  if (outcome?.success === false)
    throw new Failure("rate_limited", "Too many sign-ins were started from this address.");
}

/** One IPv6 subscriber has a whole /64 to pick addresses from. */
function networkOf(address: string): string {
  // A dot marks IPv4, also when it is written as ::ffff:192.0.2.1.
  if (address.includes(".")) return address.replace(/^.*:/, "");
  const [head = [], tail = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const zeros = Array.from({ length: 8 - head.length - tail.length }, () => "0");
  return [...head, ...zeros, ...tail]
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(":");
}
