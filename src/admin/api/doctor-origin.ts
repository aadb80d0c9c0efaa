import { eq } from "drizzle-orm";
import * as v from "valibot";
import { siteOf } from "../../config/settings.ts";
import type { Context } from "../../context.ts";
import { hash, randomToken } from "../../crypto.ts";
import { databaseOf, run } from "../../db/database.ts";
import { handOffs } from "../../db/schema.ts";
import { asFailure } from "../../failure.ts";
import { CONSENT_PATH, clearSession, findWaitingApp, presentHandOff } from "../../gotosocial/origin.ts";
import { visitorOf } from "../../gotosocial/pass-through.ts";
import { callOrigin, forwardingHeaders, unexpected } from "../../gotosocial/peer.ts";
import type { Reply } from "../../http/call.ts";
import { parseJson } from "../../provider/peer.ts";
import { originSession } from "../../sign-in/origin-cookie.ts";
import { MINUTE } from "../../time.ts";
import { newSubject } from "../../users/hand-offs.ts";

/**
 * Begins a sign-in for a made-up app, and hands off a made-up person, for whom no account is created.
 * Fails unless GoToSocial comes for the hand-off, which takes the right issuer, the right secret and a way in.
 */
export async function rehearseHandOff(c: Context): Promise<void> {
  const begun = await get(c, `${CONSENT_PATH}?response_type=code&client_id=doctor&redirect_uri=doctor`, "text/html");
  const cookie = begun.headers.getSetCookie().map((line) => line.split(";")[0]);
  const app = begun.status === 303 && (await findWaitingApp(originSession(c, cookie.join("; "))));
  if (!app) throw unexpected(begun, CONSENT_PATH);

  const db = databaseOf(c.env);
  const [code, subject] = [randomToken(), newSubject()];
  const nobody = { subject, email: `${subject}@doctor.invalid`, role: "user" } as const;
  await run(db.insert(handOffs).values({ ...nobody, codeHash: await hash(code), expiresAt: Date.now() + MINUTE }));
  // It refuses the made-up app, but only after it has fetched the hand-off and checked the token.
  const failure = await presentHandOff(app, code).then(() => undefined, asFailure);
  await clearSession(app);
  const unspent = await run(db.delete(handOffs).where(eq(handOffs.subject, subject)).returning());
  if (failure && (unspent.length > 0 || failure.code !== "origin_unavailable")) throw failure;
}

export async function countOriginUsers(c: Context): Promise<number | undefined> {
  const { text } = await get(c, "/api/v1/instance", "application/json");
  return parseJson(v.object({ stats: v.object({ user_count: v.number() }) }), text)?.stats.user_count;
}

function get(c: Context, path: string, Accept: string): Promise<Reply> {
  return callOrigin(siteOf(c.env).originUrl + path, { headers: { Accept, ...forwardingHeaders(visitorOf(c)) } });
}
