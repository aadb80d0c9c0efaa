import { type SQL, sql } from "drizzle-orm";
import { type Database, insertFrom, type Statement } from "../../db/database.ts";
import { events, identities, users } from "../../db/schema.ts";
import { foldEmail } from "../../email.ts";
import { isProvisional } from "../account.ts";
import { isErasedEmail } from "../erasures.ts";
import { type Applicant, type Arrival, provenEmailOf } from "./applicant.ts";
import { isAdmission } from "./verdict.ts";

// The statements of a sign-in's batch that bring D1 up to date with what the provider now says.

/** A known identity's role is refreshed even when it is refused: an admin who left every group is one no more. */
export function refreshIdentity(
  db: Database,
  { attempt, requestId, provider: { issuer }, applicant }: Arrival,
): Statement[] {
  const { subject, role, groupsSeen } = applicant;
  const provenEmail = provenEmailOf(applicant);
  const known = sql`from identities where identities.issuer = ${issuer} and identities.subject = ${subject}`;
  return [
    insertFrom(
      db,
      events,
      { at: Date.now(), kind: "role_changed", userId: sql`user_id`, issuer, subject, detail: role, requestId },
      sql`${known} and role != ${role}`,
    ),
    insertFrom(
      db,
      identities,
      {
        issuer,
        subject,
        userId: sql`user_id`,
        role,
        groupsSeen,
        provenEmail,
        lastSignInAt: sql`iif(${isAdmission}, at, null)`,
      },
      sql`from events where attempt = ${attempt} and (${isAdmission} or exists (select 1 ${known}))`,
    ).onConflictDoUpdate({
      target: [identities.issuer, identities.subject],
      set: {
        role,
        groupsSeen,
        provenEmail: provenEmail ?? undefined,
        lastSignInAt: sql`coalesce(excluded.last_sign_in_at, last_sign_in_at)`,
      },
    }),
  ];
}

/** The current address changes only to a proven one that nobody else holds, here or in GoToSocial. */
export async function followEmail(db: Database, userId: SQL, { email }: Applicant): Promise<Statement[]> {
  if (!email?.proven) return [];
  const address = foldEmail(email.address);
  const isNews = sql`(email != ${address} or not email_proven)`;
  const isAnothers = sql`exists (
    select 1 from users other where other.id != users.id and (other.email = ${address} or other.origin_email_folded = ${address}))`;
  const condition = sql`id = ${userId} and ${isNews} and not ${isAnothers} and not ${await isErasedEmail(address)}`;
  // An address that GoToSocial has never been given must not be handed off after its owner has left it.
  const isUnsent = sql`first_hand_off_at is null and ${isProvisional(sql`users.id`)}`;
  const changes = {
    email: address,
    emailProven: true,
    originEmail: sql`iif(${isUnsent}, ${email.address}, origin_email)`,
    originEmailFolded: sql`iif(${isUnsent}, ${address}, origin_email_folded)`,
  };
  return [db.update(users).set(changes).where(condition)];
}
