import { type SQL, sql } from "drizzle-orm";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { listOf } from "../../db/database.ts";
import { ADMISSIONS, type Admission, type EventKind } from "../../db/vocabulary.ts";
import { foldEmail } from "../../email.ts";
import { isTaken, type Naming } from "../allocation.ts";
import { isErasedEmail, isErasedIdentity } from "../erasures.ts";
import type { Applicant } from "./applicant.ts";

/** Of a row in `events`: its verdict lets the person in. */
export const isAdmission = sql.raw(`events.kind in (${ADMISSIONS.map((kind) => `'${kind}'`).join(", ")})`);

/** A condition that is already known is given as a boolean. */
export type Rule = [condition: SQL | boolean, verdict: SQL | EventKind];

/**
 * Who is signing in, as a query with one row: `kind` and `user_id`. It runs inside the batch that acts on it, so
 * nothing can change in between. `known` is the identity's user; `holder` is the user who has the address.
 */
export async function verdictOn(applicant: Applicant, provider: ProviderSettings, naming: Naming): Promise<SQL> {
  const { issuer, linkByEmail, allowedEmailDomains } = provider;
  const { subject, outsider, email } = applicant;
  const address = foldEmail(email?.address ?? "");

  const isKnown = sql`known.id is not null`;
  const isHeld = sql`holder.id is not null`;
  const holderHasIdentity = sql`exists (select 1 from identities where user_id = holder.id)`;
  const wasUnlinked = sql`exists (select 1 from unlinked_identities where issuer = ${issuer} and subject = ${subject})`;
  const knownIsOutside = sql`${isKnown} and substr(known.email, instr(known.email, '@') + 1) not in ${listOf(allowedEmailDomains)}`;

  const forHolder = firstThatHolds(
    [
      [linkByEmail === "false", "email_not_linked"],
      [wasUnlinked, "identity_unlinked"],
      [linkByEmail === "once" && holderHasIdentity, "email_not_linked"],
      [email?.proven ? sql`${holderHasIdentity} and not holder.email_proven` : holderHasIdentity, "email_unproven"],
      // An address that an unlinked identity left behind.
      [sql`not holder.email_proven and holder.email != holder.origin_email_folded`, "email_unproven"],
      [sql`holder.blocked_at is not null`, "blocked"],
    ],
    admit("linked", naming),
  );
  const kind = firstThatHolds(
    [
      [await isErasedIdentity(issuer, subject), "erased"],
      [sql`known.blocked_at is not null`, "blocked"],
      [outsider === "group_not_allowed", "group_not_allowed"],
      [outsider === "domain_not_allowed", "domain_not_allowed"],
      // Anyone can claim an address in the right domain, so without a trusted one the stored one is checked.
      [allowedEmailDomains.length > 0 && !email?.trusted && knownIsOutside, "domain_not_allowed"],
      [isKnown, admit("signed_in", naming)],
      [!email, "email_missing"],
      [!email?.trusted, "email_unverified"],
      [await isErasedEmail(address), "erased"],
      [isHeld, forHolder],
      // GoToSocial would link by this address, to someone else's account.
      [sql`exists (select 1 from users where origin_email_folded = ${address})`, "email_held"],
      [!provider.allowSignUp, "sign_up_closed"],
    ],
    admit("created", naming),
  );

  return sql`
    select ${kind} as kind, coalesce(known.id, holder.id) as user_id
    from (select 1)
    left join identities on identities.issuer = ${issuer} and identities.subject = ${subject}
    left join users known on known.id = identities.user_id
    left join users holder on known.id is null and holder.email = ${address}`;
}

/** Someone without an account is let in only once there is a name to give them. */
function admit(admission: Admission, naming: Naming): SQL {
  const nameless = sql`not exists (select 1 from accounts where user_id = coalesce(known.id, holder.id))`;
  return firstThatHolds(
    [
      [naming.mode === "invalid" && nameless, "username_invalid"],
      [naming.mode === "ask" && nameless, "name_asked"],
      // A form left open in some browser must not become a way into an account that was made elsewhere.
      [naming.mode === "exact" && sql`not ${nameless}`, "form_outdated"],
      [naming.mode === "exact" && isTaken(naming.name, naming.reserved), "name_taken"],
    ],
    admission,
  );
}

export function firstThatHolds(rules: Rule[], otherwise: SQL | EventKind): SQL {
  const word = (verdict: SQL | EventKind): SQL => (typeof verdict === "string" ? sql.raw(`'${verdict}'`) : verdict);
  const branches = rules.flatMap(([condition, verdict]) =>
    condition === false ? [] : sql`when ${condition === true ? sql`true` : condition} then ${word(verdict)} `,
  );
  return branches.length === 0 ? word(otherwise) : sql`case ${sql.join(branches)} else ${word(otherwise)} end`;
}
