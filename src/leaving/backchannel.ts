import { sql } from "drizzle-orm";
import * as v from "valibot";
import { workFor } from "../acting/work.ts";
import { settingsOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { transact } from "../db/database.ts";
import { hash } from "../lib/crypto.ts";
import { readForm } from "../lib/http.ts";
import { readLogoutToken } from "../oidc/logout.ts";
import { readIdTokenAlgorithm } from "../store/id-token-algorithms.ts";
import { endSessions } from "../users/actions/blocks.ts";
import { claim } from "../users/admission/claim.ts";
import { sessionKeyOf } from "../users/admission/given.ts";
import { oweEnding } from "../users/endings.ts";
import { record } from "../users/events.ts";
import type { Context } from "../web/context.ts";
import { sweepUser } from "./apps.ts";

const Found = v.object({ subject: v.string(), userId: v.string(), isBack: v.number() });

/** `POST /auth/backchannel-logout`: a provider says that one of its sessions has ended. */
export async function takeLogout(c: Context): Promise<Response> {
  const token = (await readForm(c.req.raw)).get("logout_token") ?? "";
  const {
    provider,
    subject,
    sid = "",
    jti,
  } = await readLogoutToken(settingsOf(c.env).providers, token, (each) => readIdTokenAlgorithm(c.env, each));
  const { issuer } = provider;
  const work = workFor(c.env);
  const who = subject ? sql`subject = ${subject}` : sql`instr(session_keys, ${await sessionKeyOf(sid)})`;
  const isBack = sql`(select coalesce(max(last_sign_in_at), 0) from identities own where own.user_id = identities.user_id)
    >= (select coalesce(max(at), 0) from events where events.user_id = identities.user_id and kind = 'logged_out')`;
  const [found] = await transact(work.db, [
    sql`select subject, user_id as userId, ${isBack} as isBack from identities where issuer = ${issuer} and ${who} limit 1`,
  ]);
  if (!v.is(Found, found)) return c.body(null);

  const { userId } = found;
  const { requestId } = c.var;
  const now = Date.now();
  const claimant = { now, requestId, issuer, subjectHash: await hash(found.subject), attemptKey: await hash(jti) };
  try {
    await transact(work.db, [
      // A person could spend their allowance on purpose, so the first logout after a sign-in is never refused.
      ...claim(claimant, provider.logoutEndsApps ? 3 : 1, Boolean(found.isBack)),
      record({ kind: "logged_out", userId, issuer, subject: found.subject, requestId }),
      endSessions(userId),
      sql`update checks set due_at = min(due_at, ${now}) where issuer = ${issuer} and subject = ${found.subject}`,
      ...(provider.logoutEndsApps ? [oweEnding([userId], "logged_out")] : []),
    ]);
  } catch (error) {
    if (asFailure(error).code === "sign_in_expired") return c.body(null);
    throw error;
  }
  // Providers wait only a few seconds for the answer.
  if (provider.logoutEndsApps) c.executionCtx.waitUntil(sweepUser(work, userId));
  return c.body(null);
}
