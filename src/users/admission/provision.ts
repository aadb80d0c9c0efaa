import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { type Database, insertFrom, run, type Statement, transact } from "../../db/database.ts";
import { events, users } from "../../db/schema.ts";
import {
  ADMISSIONS,
  type Admission,
  type EventKind,
  isOneOf,
  QUESTIONS,
  type Question,
  REFUSALS,
} from "../../db/vocabulary.ts";
import { foldEmail } from "../../email.ts";
import { Failure } from "../../failure.ts";
import { type Naming, reserveName } from "../allocation.ts";
import { newSubject, prepareHandOff } from "../hand-offs.ts";
import { refusal } from "../refusals.ts";
import type { Arrival } from "./applicant.ts";
import { followEmail, refreshIdentity } from "./refresh.ts";
import { endTurn, readStanding, Standing, takeTurn } from "./standing.ts";
import { isAdmission, verdictOn } from "./verdict.ts";

export interface SignIn extends Arrival {
  naming: Naming;
}

export interface Admitted {
  admission: Admission;
  user: Standing;
  code: string;
}

/**
 * Finds, links or creates the user, reserves a username and stores the hand-off, in one batch. Its first statement
 * records the verdict as an event, and the others act on that event, so a refusal writes nothing else.
 */
export async function provision(db: Database, signIn: SignIn, appIsWaiting: boolean): Promise<Admitted | Question> {
  const { attempt, requestId, provider, applicant, naming } = signIn;
  const userId = sql`(select user_id from events where attempt = ${attempt} and ${isAdmission})`;
  const handOff = await prepareHandOff(db, userId);
  const results = await run(
    db.batch([
      recordVerdict(db, signIn, await verdictOn(applicant, provider, naming)),
      ...createUser(db, signIn),
      ...reserveName(db, userId, naming),
      ...refreshIdentity(db, signIn),
      ...(await followEmail(db, userId, applicant)),
      ...(appIsWaiting ? [takeTurn(db, userId, requestId), handOff.store] : []),
      readStanding(db, userId),
    ]),
  );
  const kind = results[0][0]?.kind ?? "";
  const [user] = v.parse(v.array(Standing), results.at(-1));

  if (isOneOf(REFUSALS, kind)) throw refusal(kind, provider);
  if (isOneOf(QUESTIONS, kind)) return kind;
  if (isOneOf(ADMISSIONS, kind) && user) return { admission: kind, user, code: handOff.code };
  throw new Failure("internal_error", "The sign-in's batch gave no verdict.");
}

/** Notes why a sign-in that may have been admitted did not finish, and lets the person's next one go at once. */
export async function abandon(db: Database, { attempt, requestId }: SignIn, failure: Failure): Promise<void> {
  // The request's id keeps a replay from marking the sign-in that it copies.
  const own = sql`attempt = ${attempt} and request_id = ${requestId} and ${isAdmission}`;
  await transact(db, [
    endTurn(db, sql`(select user_id from events where ${own})`, requestId),
    db
      .update(events)
      .set({ failure: `${failure.code}: ${failure.message}` })
      .where(own),
  ]);
}

function recordVerdict(db: Database, signIn: SignIn, verdict: SQL): Statement<{ kind: EventKind }[]> {
  const { attempt, requestId, provider, applicant } = signIn;
  const event = {
    at: Date.now(),
    kind: sql`kind`,
    userId: sql`iif(kind = 'created', ${crypto.randomUUID()}, user_id)`,
    issuer: provider.issuer,
    subject: applicant.subject,
    email: applicant.email && foldEmail(applicant.email.address),
    requestId,
    attempt,
  };
  return insertFrom(db, events, event, sql`from (${verdict})`).returning({ kind: events.kind });
}

function createUser(db: Database, { attempt, applicant: { email } }: SignIn): Statement[] {
  if (!email) return [];
  const user = {
    id: sql`user_id`,
    subject: newSubject(),
    email: sql`email`,
    emailProven: email.proven,
    originEmail: email.address,
    originEmailFolded: sql`email`,
    createdAt: sql`at`,
    sessionEpoch: 0,
  };
  return [insertFrom(db, users, user, sql`from events where attempt = ${attempt} and kind = 'created'`)];
}
