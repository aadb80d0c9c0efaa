import { type SQL, sql } from "drizzle-orm";
import { ADMISSIONS, type Admission, type Question, type Refusal } from "../../contract/vocabulary.ts";
import { firstThatHolds, listOf, wordsOf } from "../../db/statements.ts";
import { isHeld, isTaken } from "../allocation.ts";
import { isErasedEmail, isErasedIdentity } from "../erasures.ts";
import { barOn, ownerNamed } from "../passwords.ts";
import { isThisAttempt } from "./claim.ts";
import { given, isThisIdentity } from "./given.ts";
import { movesAddress } from "./refresh.ts";

// Who is signing in. It is decided inside the batch that acts on it, so nothing can change in between.
// `known` is the identity's user; `holder` is the user who has the address, or the account whose password was given;
// `account` is that of either.

export type Verdict = Admission | Question | Refusal;

const isKnown = sql`known.id is not null`;
const isPasswordAccount = sql`account.username in ${listOf(given("passwordAccounts"))}`;
const hasProof = sql`${given("provenName")} is not null`;
const isUnlinked = sql`exists (select 1 from unlinked_identities where ${isThisIdentity})`;
const holderHasIdentity = sql`exists (select 1 from identities where user_id = holder.id)`;

/** Someone without an account is let in only once there is a name to give them. */
function admit(admission: Admission): SQL {
  const nameless = sql`account.username is null`;
  const isChosen = sql`${given("mode")} = 'exact'`;
  // A held name may be their own, until GoToSocial has said that it does not know them.
  const mayBeOwn = sql`${isHeld(given("name"))} and not ${given("offering")} and verdicts.kind is not 'name_taken'`;
  return firstThatHolds<Verdict>(
    [
      [sql`${nameless} and ${given("mode")} = 'invalid'`, "username_invalid"],
      [sql`${nameless} and ${given("mode")} = 'ask'`, "name_asked"],
      [
        sql`${nameless} and ${isChosen} and ${isTaken(given("name"), given("reserved"))} and not (${mayBeOwn})`,
        "name_taken",
      ],
      // A form left open in some browser must not become a way into an account that was made elsewhere.
      [sql`not ${nameless} and ${given("isAnswer")} and verdicts.user_id is not account.user_id`, "form_outdated"],
    ],
    admission,
  );
}

const forHolder = firstThatHolds<Verdict>(
  [
    [isPasswordAccount, "password_account"],
    [sql`${given("linkByEmail")} = 'false'`, "email_not_linked"],
    [isUnlinked, "identity_unlinked"],
    [sql`${given("linkByEmail")} = 'once' and ${holderHasIdentity}`, "email_not_linked"],
    [sql`${given("doubted")}`, "email_unproven"],
    [sql`${holderHasIdentity} and not (${given("proven")} and holder.email_proven)`, "email_unproven"],
    // An address that the person has left, or that an unlinked identity left behind.
    [
      sql`not holder.email_proven and (holder.email_fell_back_at or holder.email != holder.origin_email_folded)`,
      "email_unproven",
    ],
    [sql`holder.blocked_at is not null`, "blocked"],
  ],
  admit("linked"),
);

const forProof = firstThatHolds<Verdict>(
  [
    [isUnlinked, "identity_unlinked"],
    [sql`${barOn(given("provenName"))} is not null`, barOn(given("provenName"))],
    [isErasedEmail(given("provenAddressHash")), "erased"],
    [isPasswordAccount, "password_account"],
    // Nobody can change a password under OIDC, so it must stop counting once the owner has another way in.
    [holderHasIdentity, "account_linked"],
    [sql`holder.origin_email is not ${given("provenAddress")}`, "email_held"],
  ],
  "linked",
);

/** The allow-lists, for the user `known` if there is one. Null lets them in. */
export const outsiderVerdict: SQL = firstThatHolds<Verdict>(
  [
    // Anyone can claim an address in the right domain, so without a trusted one the stored one is checked.
    [
      sql`${given("outsider")} is null and ${given("domains")} != '[]' and not ${given("trusted")}
        and substr(known.email, instr(known.email, '@') + 1) not in ${listOf(given("domains"))}`,
      "domain_not_allowed",
    ],
  ],
  sql`${given("outsider")}`,
);

const kind = firstThatHolds<Verdict>(
  [
    [isErasedIdentity(given("issuer"), given("subjectHash")), "erased"],
    [sql`known.blocked_at is not null`, "blocked"],
    [sql`${outsiderVerdict} is not null`, outsiderVerdict],
    [sql`${isKnown} and ${hasProof} and verdicts.user_id is not known.id`, "form_outdated"],
    [isKnown, admit("signed_in")],
    [sql`${given("trusted")} and ${isErasedEmail(given("addressHash"))}`, "erased"],
    [hasProof, forProof],
    [sql`${given("address")} is null`, "email_missing"],
    [sql`not ${given("trusted")}`, "email_unverified"],
    [sql`holder.id is not null`, forHolder],
    // GoToSocial would link by this address, to someone else's account.
    [sql`exists (select 1 from users where origin_email_folded = ${given("address")})`, "email_held"],
    [sql`not ${given("allowSignUp")}`, "sign_up_closed"],
  ],
  admit("created"),
);

/** Whatever would change who can open an account waits until GoToSocial has opened it in private. */
const needsNoAsking = sql`account.status is 'confirmed' and (account.username is ${given("opened")}
  or (${isKnown} and account.reported_closure is null and not ${movesAddress(sql`known`)}))`;

/** Writes the verdict into the attempt's row. When the batch runs again, someone whom it has created stays `created`. */
export const judge: SQL = sql`
  update verdicts set (kind, user_id, settled) = (
    select iif(found.kind = 'signed_in' and verdicts.kind in ('created', 'linked'), verdicts.kind, found.kind),
      iif(found.kind = 'created', ${given("newUserId")}, found.user_id),
      found.kind in ${wordsOf(ADMISSIONS)} and found.needs_no_asking
    from (
      select ${kind} as kind, coalesce(known.id, holder.id) as user_id, ${needsNoAsking} as needs_no_asking
      from (select 1)
      left join users known on known.id = (select user_id from identities where ${isThisIdentity})
      left join users holder on known.id is null and holder.email = iif(${hasProof},
        (select email from users where id = ${ownerNamed(given("provenName"))}), ${given("address")})
      left join accounts account on account.user_id = coalesce(known.id, holder.id)) found)
  where ${isThisAttempt}`;

/** What a new identity gets when its address opens no account. */
const NOT_LINKED: Verdict[] = [
  "created",
  "name_asked",
  "username_invalid",
  "sign_up_closed",
  "email_missing",
  "email_unverified",
  "email_not_linked",
  "email_unproven",
  "email_held",
  "password_account",
];

/** Runs after `judge`, and puts those off with a question. A list of domains is met only by a trusted address. */
export const askForAccount: SQL = sql`
  update verdicts set kind = 'account_asked', user_id = null
  where ${given("asksForAccount")} and ${isThisAttempt} and kind in ${wordsOf(NOT_LINKED)} and not ${isUnlinked}
    and not exists (select 1 from identities where ${isThisIdentity}) and (${given("trusted")} or ${given("domains")} = '[]')`;
