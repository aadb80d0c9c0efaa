import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { ADMISSIONS, REFUSALS } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { type Statement, template, wordsOf } from "../../db/statements.ts";
import { offer } from "../account.ts";
import { isHeld, type Naming, reserveName } from "../allocation.ts";
import { spareLaterTokens } from "../endings.ts";
import { NO_ADDRESS, newCode, newExternalId, storeHandOff } from "../hand-offs.ts";
import { noteVisit } from "../visits.ts";
import type { Arrival } from "./applicant.ts";
import { claimAttempt, isThisAttempt } from "./claim.ts";
import { type Asked, given, type Heard, heardFrom, isThisIdentity } from "./given.ts";
import type { Proof } from "./proof.ts";
import { followEmail, isUnsent, provenAddress, refreshRole, roleColumns } from "./refresh.ts";
import { Outcome, readOutcome } from "./standing.ts";
import { hasTurn, takeTurn } from "./turn.ts";
import { askForAccount, judge } from "./verdict.ts";
import { keepCheck, noteReturn, sessionKeys } from "./vouch.ts";

export interface SignIn extends Arrival {
  naming: Naming;
  appIsWaiting: boolean;
  /** Their answer to whether they have an account here. */
  existing?: Proof | "none";
}

/** What a private session has come to, for the next run of the batch. */
export interface Progress {
  /** Run first, in the same transaction. */
  before?: Statement[];
  /** GoToSocial is about to be asked to create the account. No hand-off is stored. */
  offering?: boolean;
  /** The username of the account that it has opened. */
  opened?: string;
}

const now = given("now");
const isAdmitted = sql`verdicts.kind in ${wordsOf(ADMISSIONS)}`;
const userIf = (condition: SQL): SQL => sql`(select user_id from verdicts where ${isThisAttempt} and ${condition})`;
const settledUser = userIf(sql`settled`);
const unsettledUser = userIf(sql`${isAdmitted} and not settled`);
const withUser = sql`from verdicts join users on users.id = verdicts.user_id where ${isThisAttempt}`;
const isToBeSettled = sql`${isAdmitted} and not settled and ${hasTurn}`;
const bringsName = sql`${given("name")} is not null and not (${given("mode")} = 'exact' and ${isHeld(given("name"))})`;

const createUser = sql`
  insert into users (id, subject, email, email_proven, origin_email, origin_email_folded, created_at, session_epoch)
  select user_id, ${given("newExternalId")}, ${given("address")}, ${given("proven")}, ${given("addressAsSent")}, ${given("address")}, ${now}, 0
  from verdicts where ${isThisAttempt} and kind = 'created' and not exists (select 1 from users where id = user_id)`;

/** A form's claims are up to half an hour old, and must not replace what the provider has said since. */
const isFresh = sql`not ${given("isAnswer")}`;

/** A link, a new address and the time of the sign-in wait until it is settled, so that a refusal leaves none behind. */
const keepIdentity = sql`
  insert into identities (issuer, subject, user_id, role, role_basis, groups_seen, heard_at, proven_email, last_sign_in_at, session_keys)
  select issuer, ${given("subject")}, user_id, ${given("role")}, ${given("roleBasis")}, ${given("groupsSeen")}, ${now},
    iif(settled or kind = 'created', ${provenAddress}, null), iif(settled, ${now}, null), ${given("sessionKey")}
  from verdicts
  where ${isThisAttempt} and (settled or kind = 'created' or (${isFresh} and exists (select 1 from identities where ${isThisIdentity})))
  on conflict do update set ${roleColumns}, proven_email = coalesce(excluded.proven_email, proven_email),
    previous_sign_in_at = iif(excluded.last_sign_in_at is null, previous_sign_in_at, last_sign_in_at),
    last_sign_in_at = coalesce(excluded.last_sign_in_at, last_sign_in_at), session_keys = ${sessionKeys}`;

const logVerdict = sql`
  insert into events (at, kind, user_id, issuer, subject, email, detail, request_id)
  select ${now}, kind, user_id, issuer, ${given("subject")}, ${given("address")}, 
    iif(kind in ${wordsOf(REFUSALS)}, ${given("arrived")}, 
      iif(kind = 'linked' and ${given("provenName")} is not null, 'by password', ${given("groupsFault")})), request_id
  from verdicts where ${isThisAttempt} and (settled or not ${isAdmitted})
    and not exists (select 1 from events where request_id = verdicts.request_id and kind = verdicts.kind)`;

/** For the browser's session once settled, or else for a private one. A confirmed user's can match no other account. */
const handOff = storeHandOff(
  {
    codeHash: given("codeHash"),
    externalId: sql`users.subject`,
    email: sql`iif((select status from accounts where user_id = users.id) is 'confirmed', ${NO_ADDRESS}, origin_email)`,
    role: sql`iif(settled, 'user', ${given("role")})`,
  },
  now,
  sql`${withUser} and iif(settled, ${given("appIsWaiting")}, ${isToBeSettled} and not ${given("offering")})`,
);

const batch = template<Heard & Asked>([
  claimAttempt,
  judge,
  askForAccount,
  createUser,
  ...reserveName(userIf(sql`${isAdmitted} and ${bringsName}`), given("name"), given("reserved")),
  followEmail(sql`id = ${userIf(isAdmitted)} and (id is ${settledUser} or ${isUnsent})`),
  logVerdict,
  sql`${refreshRole} and ${isFresh}`,
  keepIdentity,
  // Also for someone who is only asked a question: their answer brings no token.
  keepCheck(sql`exists (select 1 from verdicts where ${isThisAttempt} and kind not in ${wordsOf(REFUSALS)})`),
  noteReturn(userIf(sql`${isAdmitted} and ${given("isCovered")}`)),
  spareLaterTokens(
    sql`(select username from accounts where user_id = ${settledUser} and ${given("appIsWaiting")})`,
    now,
  ),
  takeTurn(unsettledUser),
  offer(sql`(select users.id ${withUser} and ${given("offering")} and ${isToBeSettled})`, now),
  noteVisit(given("requestId"), sql`users.subject`, now, sql`${withUser} and ${isToBeSettled}`),
  handOff,
  readOutcome,
]);

/**
 * Finds or creates the user, reserves a username and stores a hand-off, in one batch. A returning person's sign-in
 * runs it once. Any other runs it again after each step of its private session, so the rules hold to the last moment.
 */
export async function provision(
  db: Database,
  signIn: SignIn,
  passwordAccounts: string[],
  { before = [], offering = false, opened }: Progress = {},
): Promise<Outcome & { code: string }> {
  const { naming, appIsWaiting, existing, provider } = signIn;
  const proof = existing === "none" ? undefined : existing;
  const isAnswer = naming.mode === "exact" || existing !== undefined;
  const { code, codeHash } = await newCode();
  const asked: Asked = {
    mode: naming.mode,
    name: "name" in naming ? naming.name : null,
    reserved: JSON.stringify("name" in naming ? naming.reserved : []),
    passwordAccounts: JSON.stringify(passwordAccounts),
    isAnswer,
    asksForAccount: provider.linkByPassword && !isAnswer,
    provenName: proof?.username ?? null,
    provenAddress: proof?.address ?? null,
    provenAddressHash: proof?.addressHash ?? null,
    newUserId: crypto.randomUUID(),
    newExternalId: newExternalId(),
    codeHash,
    appIsWaiting,
    offering,
    opened: opened ?? null,
  };
  const statements = [...before, ...batch({ ...(await heardFrom(signIn)), ...asked })];
  const [outcome] = await transact(db, statements, { repeatable: true });
  return { ...v.parse(Outcome, outcome), code };
}
