import type { Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { Failure } from "../failure.ts";
import { log } from "../log.ts";
import { currentVisitor, keepSession } from "../session/session.ts";
import { linkIdentity } from "../users/actions/identities.ts";
import { type Arrival, provenEmailOf } from "../users/admission/applicant.ts";
import { refusal } from "../users/refusals.ts";

/** The callback of an attempt that `userId` began on the account page, to add an identity. */
export async function finishLink(
  c: Context,
  userId: string,
  { attempt, requestId, provider, applicant }: Arrival,
): Promise<Response> {
  const visitor = await currentVisitor(c);
  if (visitor?.user.id !== userId) throw new Failure("sign_in_expired", "The session that began this link has ended.");
  const { subject, role, groupsSeen, outsider, email } = applicant;
  if (outsider) throw refusal(outsider, provider);
  if (provider.allowedEmailDomains.length > 0 && !email?.trusted) {
    throw refusal(email ? "email_unverified" : "email_missing", provider);
  }

  const identity = {
    issuer: provider.issuer,
    subject,
    userId,
    role,
    groupsSeen,
    provenEmail: provenEmailOf(applicant),
    lastSignInAt: Date.now(),
  };
  await linkIdentity(databaseOf(c.env), identity, { attempt, requestId });
  log("info", "sign_in", { outcome: "identity_added", provider: provider.id, user: userId, requestId });
  await keepSession(c, { ...visitor.session, noApp: false });
  return c.redirect("/auth/account");
}
