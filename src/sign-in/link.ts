import { sql } from "drizzle-orm";
import { asFailure, Failure } from "../contract/errors.ts";
import { ACCOUNT_PAGE } from "../contract/paths.ts";
import { databaseOf } from "../db/database.ts";
import { template } from "../db/statements.ts";
import { log } from "../lib/log.ts";
import { refusal } from "../rules/refusals.ts";
import { linkIdentity } from "../users/actions/identities.ts";
import { abandon } from "../users/admission/abandon.ts";
import type { Arrival } from "../users/admission/applicant.ts";
import { claim } from "../users/admission/claim.ts";
import { type Heard, heardFrom } from "../users/admission/given.ts";
import { keepCheck } from "../users/admission/vouch.ts";
import type { Context } from "../web/context.ts";
import { findCurrentUser, keepSession } from "../web/session.ts";

const keepToken = template<Heard>([keepCheck(sql`true`)]);

/** The callback of an attempt that `userId` began on the account page, to add an identity. */
export async function finishLink(c: Context, userId: string, arrival: Arrival): Promise<Response> {
  try {
    await link(c, userId, arrival);
  } catch (error) {
    await abandon(databaseOf(c.env), arrival, asFailure(error)).catch(() => undefined);
    throw error;
  }
  return c.redirect(ACCOUNT_PAGE);
}

async function link(c: Context, userId: string, arrival: Arrival): Promise<void> {
  const { requestId, provider, applicant } = arrival;
  const current = await findCurrentUser(c);
  if (current?.user.id !== userId) throw new Failure("sign_in_expired", "The session that began this link has ended.");
  if (applicant.outsider) throw refusal(applicant.outsider, provider, applicant.groupsFault);
  if (provider.allowedEmailDomains.length > 0 && !applicant.email?.trusted) {
    throw refusal(applicant.email ? "email_unverified" : "email_missing", provider);
  }

  const heard = await heardFrom(arrival);
  const { issuer, subject, role, roleBasis, groupsSeen, proven, address, now } = heard;
  const identity = { issuer, subject, userId, role, roleBasis, groupsSeen, provenEmail: proven ? address : null };
  const times = { heardAt: now, lastSignInAt: now, sessionKeys: heard.sessionKey };
  await linkIdentity(databaseOf(c.env), { ...identity, ...times }, { requestId }, [
    // It pays for the unlink too.
    ...claim(heard, 2),
    ...keepToken(heard),
  ]);
  log("info", "sign_in", { outcome: "identity_added", provider: provider.id, user: userId, requestId });
  await keepSession(c, { ...current.session, noApp: false });
}
