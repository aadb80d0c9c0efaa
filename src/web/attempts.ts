import { base64url } from "jose";
import * as v from "valibot";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { publicUrlOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { LINKING, ownPage } from "../contract/paths.ts";
import { hash, isToken, randomToken } from "../lib/crypto.ts";
import { log } from "../lib/log.ts";
import { MINUTE, SECOND, within } from "../lib/time.ts";
import { type Challenge, signInUrl } from "../oidc/sign-in.ts";
import { appRequestOf } from "./app-requests.ts";
import type { Context } from "./context.ts";
import { clearCookie, cookieNames, readCookie, readSealed, writeCookie, writeSealed } from "./cookies.ts";
import { goToSocialOf } from "./pass-through.ts";
import { readProviderSessions } from "./provider-sessions.ts";

const LIFETIME = 15 * MINUTE;
const KV_TIMEOUT = 3 * SECOND;
const BROWSER = "browser";
const CARRIED = "attempt-";
const MAX_CARRIED = 3;
const TOKEN_LENGTH = 43;
const APP_MARK = "app ";
const TRIAL = "trial";

const Attempt = v.object({
  state: v.string(),
  nonce: v.string(),
  verifier: v.string(),
  provider: v.string(),
  /** The hash of the cookie that all of one browser's attempts share. */
  browser: v.string(),
  expiresAt: v.number(),
  originCookie: v.optional(v.string()),
  /** The signed-in user who is adding this identity, when it is not a sign-in. */
  linkTo: v.optional(v.string()),
  /** The person's last login there was too old, and they have been sent back for a fresh one. */
  needsFreshLogin: v.optional(v.boolean()),
  /** What this subject has answered on a form. Without a `username`, it was that they have no account here. */
  answer: v.optional(v.object({ subject: v.string(), username: v.optional(v.string()) })),
});

export type Attempt = v.InferOutput<typeof Attempt>;
export type Purpose = Pick<Attempt, "originCookie" | "linkTo" | "answer" | "needsFreshLogin"> & { isTrial?: boolean };

export async function sendToProvider(
  c: Context,
  provider: ProviderSettings,
  purpose: Purpose,
  switchAccount: boolean,
): Promise<Response> {
  await limitStarts(c);
  const attempt = await newAttempt(c, provider.id, purpose);
  const fresh = purpose.needsFreshLogin || (await readProviderSessions(c))?.distrusted.includes(provider.id);
  // Discovery comes first, so that a provider which is down costs no KV write.
  const url = await signInUrl(provider, challengeOf(c, attempt), fresh ? "fresh" : switchAccount);
  await saveAttempt(c, attempt);
  return c.redirect(url);
}

export function challengeOf(c: Context, { state, nonce, verifier }: Attempt): Challenge {
  return { state, nonce, verifier, redirectUri: `${publicUrlOf(c.env)}/auth/callback` };
}

async function newAttempt(c: Context, provider: string, purpose: Purpose): Promise<Attempt> {
  const known = readCookie(c, BROWSER);
  const browser = isToken(known) ? known : randomToken();
  writeCookie(c, BROWSER, browser, LIFETIME);
  const secrets = {
    state: newState(purpose.isTrial ? TRIAL : (c.var.returnTo ?? appMarkOf(c))),
    nonce: randomToken(),
    verifier: randomToken(),
  };
  return { ...secrets, ...purpose, provider, browser: await hash(browser), expiresAt: Date.now() + LIFETIME };
}

/** Anyone can spend KV's daily writes. The browser then carries its own attempt, and D1's quota stays out of reach. */
async function saveAttempt(c: Context, attempt: Attempt): Promise<void> {
  try {
    await inKv(c, (kv) => kv.put(keyOf(attempt.state), JSON.stringify(attempt), { expirationTtl: LIFETIME / SECOND }));
  } catch {
    log("warn", "attempt_in_cookie", { requestId: c.var.requestId, detail: "KV refused a write." });
    const carried = cookieNames(c).filter((name) => name.startsWith(CARRIED));
    for (const name of carried.slice(0, 1 - MAX_CARRIED)) clearCookie(c, name);
    await writeSealed(c, cookieOf(attempt.state), attempt);
  }
}

/** The attempt that this browser began with `state`. */
export async function takeAttempt(c: Context, state = ""): Promise<Attempt> {
  const browser = readCookie(c, BROWSER);
  if (!isState(state)) throw new Failure("sign_in_expired", "The callback has no valid state.");
  if (!browser) throw new Failure("sign_in_expired", "This browser has begun no sign-in lately, or it blocks cookies.");

  const carried = await readSealed(c, cookieOf(state), Attempt);
  const attempt = carried ?? (await readStored(c, state));
  if (attempt?.state !== state || attempt.expiresAt <= Date.now()) {
    throw new Failure("sign_in_expired", "The state is unknown, spent or over 15 minutes old.");
  }
  if (attempt.browser !== (await hash(browser))) {
    throw new Failure("sign_in_expired", "This sign-in began in another browser.");
  }

  // Deleting is only tidying: D1 is what refuses a second use.
  if (carried) clearCookie(c, cookieOf(state));
  else c.executionCtx.waitUntil(inKv(c, (kv) => kv.delete(keyOf(state))).catch(() => undefined));
  return attempt;
}

/** No attempt that this browser has begun can be finished after this. */
export function disownAttempts(c: Context): void {
  clearCookie(c, BROWSER);
}

async function readStored(c: Context, state: string): Promise<Attempt | undefined> {
  const stored = await inKv(c, (kv) => kv.get(keyOf(state), "json"));
  return v.is(Attempt, stored) ? stored : undefined;
}

export async function inKv<Result>(c: Context, work: (kv: KVNamespace) => Promise<Result>): Promise<Result> {
  if (!c.env.SIGN_INS) throw new Failure("misconfigured", "The KV binding SIGN_INS is missing.");
  try {
    return await within(KV_TIMEOUT, work(c.env.SIGN_INS));
  } catch {
    throw new Failure("storage_unavailable", "KV failed or did not answer. Its daily quota may be spent.");
  }
}

/** `returnTo` travels in `state`, so that it is known even when the attempt is spent or has expired. */
function newState(returnTo = ""): string {
  return randomToken() + base64url.encode(returnTo);
}

/** So does the app request, in its place. */
function appMarkOf(c: Context): string | undefined {
  const appRequest = appRequestOf(c);
  return appRequest && APP_MARK + appRequest;
}

export function appRequestIn(state = ""): string | undefined {
  const purpose = purposeIn(state);
  return purpose.startsWith(APP_MARK) ? purpose.slice(APP_MARK.length) : undefined;
}

export function returnToIn(state = ""): string | undefined {
  const returnTo = purposeIn(state);
  return returnTo === LINKING ? returnTo : ownPage(returnTo);
}

function purposeIn(state: string): string {
  try {
    return new TextDecoder().decode(base64url.decode(state.slice(TOKEN_LENGTH)));
  } catch {
    return "";
  }
}

export function isTrialState(state = ""): boolean {
  return state.slice(TOKEN_LENGTH) === base64url.encode(TRIAL);
}

function isState(text = ""): boolean {
  return /^[\w-]{43,256}$/.test(text);
}

const keyOf = (state: string): string => `attempt:${state}`;
const cookieOf = (state: string): string => CARRIED + state.slice(0, 8);

/** A limiter that is missing, slow or broken lets everyone in: it guards a quota, not an account. */
async function limitStarts(c: Context): Promise<void> {
  const { clientIp } = goToSocialOf(c);
  if (!clientIp || !c.env.SIGN_IN_LIMITER) return;
  const outcome = await within(SECOND, c.env.SIGN_IN_LIMITER.limit({ key: networkOf(clientIp) })).catch(
    () => undefined,
  );
  if (outcome?.success === false)
    throw new Failure("rate_limited", "Too many sign-ins were started from this address.").because(
      "too_many_from_address",
    );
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
