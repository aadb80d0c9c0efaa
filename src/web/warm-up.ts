import { Hono } from "hono/tiny";
import { createLocalJWKSet, jwtVerify } from "jose";
import { settingsOf } from "../config/settings.ts";
import { signInAttempt } from "../flows/attempts.ts";
import { isSameSecret } from "../lib/crypto.ts";
import { keyPairOf } from "../lib/keys.ts";
import { runtime } from "../lib/runtime.ts";
import { peek } from "../oidc/keys.ts";
import { toProfile } from "../oidc/profile.ts";
import { type CheckedProfile, checkProfile } from "../rules/profile.ts";
import { cleanUsername } from "../rules/username.ts";
import { countAttempt } from "../store/attempts.ts";
import { abortUnless, type Database, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import { storeHandOff, takeHandOff } from "../store/hand-offs.ts";
import { noteIdentitySignIn, updateRole } from "../store/identities.ts";
import { spareLaterTokens } from "../store/revocations.ts";
import { holdsLease, readSignIn } from "../store/sign-in.ts";
import type { App, Context } from "./context.ts";
import { writeCookie } from "./cookies.ts";
import { parkGoToSocialCookie } from "./gotosocial-cookie.ts";
import { idTokenFor } from "./issuer.ts";
import { canonicalPath, noStore } from "./middleware.ts";
import { goToSocialOf, refuseLoops } from "./pass-through.ts";
import { readProviderSessions } from "./provider-sessions.ts";

// A function is compiled when it is first called, and on a quiet instance nearly every request meets a fresh isolate.
// A request has 10 ms of CPU on the free plan and start-up has 1 s, so start-up calls what it can of a sign-in.
// It can have no I/O, timers or random values, which is why it cannot simply send itself a request.

/** A regular expression is compiled again at its second use. */
const ROUNDS = 2;
const PATHS = ["/auth/sign_in", "/auth/callback", "/auth/oidc/token"];
const COOKIES = "gotosocial-a=a; edge-auth-providers=AA.AA; __Host-edge-auth-providers=AA.AA";

/** It keeps no result. A setting at fault only cuts it short, and is reported by the first request that needs it. */
export async function warmUp({ router }: Pick<Hono<App>, "router">): Promise<void> {
  if (!runtime) return;
  const stage = new Hono<App>({ getPath: canonicalPath })
    .use(refuseLoops, noStore)
    .get("*", async (c) => {
      await rehearseCookies(c);
      await rehearseQueries(await rehearseTokens(c));
      return c.redirect("/");
    })
    .onError((_, c) => c.body(null));
  for (let round = 0; round < ROUNDS; round++) {
    for (const path of PATHS) for (const method of ["GET", "POST"]) router.match(method, path);
    await stage.request("/auth?state=a", { headers: { Cookie: COOKIES } }, runtime.env);
  }
}

async function rehearseCookies(c: Context): Promise<void> {
  goToSocialOf(c);
  parkGoToSocialCookie(c);
  writeCookie(c, "state", c.req.query("state") ?? "", 0);
  await readProviderSessions(c);
}

/** A hand-off's token stands in for a provider's. Its time is start-up's, which is 1970. */
async function rehearseTokens(c: Context): Promise<CheckedProfile> {
  const [provider] = settingsOf(c.env).providers;
  await isSameSecret("", "");
  const token = await idTokenFor(c, { externalId: "nobody", email: "nobody@example.invalid", role: "admin" });
  const { claims } = peek(token, "ID token");
  const keys = createLocalJWKSet({ keys: [(await keyPairOf(c.env)).publicJwk] });
  await jwtVerify(token, keys, { issuer: claims.iss, audience: claims.aud, requiredClaims: ["sub"] });
  const profile = toProfile(provider, {}, { ...claims, sub: "nobody" }, { name: "Zoë" });
  cleanUsername(["Zoë"]);
  return checkProfile(profile, provider);
}

/** drizzle builds each query, which is most of its work, and hands it to a D1 that only refuses. */
async function rehearseQueries(profile: CheckedProfile): Promise<void> {
  const refuse = (): Promise<never> => Promise.reject(new Error("This is a rehearsal."));
  const prepared = { bind: () => prepared, raw: refuse, all: refuse };
  const db: Database = { d1: { prepare: () => prepared, batch: refuse } as unknown as D1Database };

  const identity = { issuer: "", subject: profile.subject };
  const attempt = await signInAttempt(identity, "", "");
  await Promise.allSettled([
    readSignIn(db, { attempt, identity, email: "" }),
    write(db, "warm-up.save", [
      abortUnless(holdsLease("", "")),
      countAttempt(attempt),
      recordEvent({ kind: "signed_in", ...identity }),
      noteIdentitySignIn(identity, { profile, now: 0 }),
      updateRole(identity, profile, 0),
      spareLaterTokens("", 0),
      storeHandOff({ code: "", codeHash: "" }, { externalId: "", email: "", role: profile.role }),
    ]),
  ]);
  await takeHandOff(db, "the last step").catch(() => undefined);
}
