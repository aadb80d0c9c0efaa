import { asFailure, Failure } from "../contract/errors.ts";
import type { Admission, DisabledReason, Question } from "../contract/vocabulary.ts";
import { disabledAccount } from "../gotosocial/client.ts";
import type { PasswordLogin } from "../gotosocial/password.ts";
import { clearSession, presentHandOff, type SignedIn, type WaitingApp } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { accountMismatch, refusal } from "../rules/refusals.ts";
import { identityOf, type PasswordProof, proofIn } from "../rules/sign-in.ts";
import type { IdentityKey, UserFacts } from "../rules/users.ts";
import { noteDisabled, unconfirmAccount } from "../store/accounts.ts";
import { type Database, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import type { Code } from "../store/hand-offs.ts";
import { isLastSignIn, takeBackSignIn } from "../store/identities.ts";
import { releaseLease } from "../store/sign-in.ts";
import { failureEvent, logFailure } from "./attempts.ts";
import { proveAccount } from "./link-by-password.ts";
import { closingStatements } from "./private-session.ts";
import { decideAndSave, type SignIn, save } from "./sign-in-step.ts";
import { verifyAccount } from "./verify-account.ts";

/** About 80 s in all. */
const MOST_WAITS = 16;

/** A second private session follows one that has found the user's external id lost. A third is for a race. */
const MOST_PRIVATE_SESSIONS = 3;

export type SignInRequest = Pick<SignIn, "db" | "gts" | "attempt" | "input" | "tokens">;

export interface Entered {
  admission: Admission;
  user: UserFacts;
  /** GoToSocial's cookies for the browser. Absent if no app was waiting. */
  cookies?: SignedIn;
  at: number;
}

export interface Stopped {
  question: Question;
  /** The account that the question is about, when the person is to confirm a link by password. */
  proof?: PasswordProof;
}

type Outcome =
  | ({ action: "enter"; admission: Admission; user: UserFacts } & Code)
  | { action: "ask"; question: Question }
  | { action: "refuse"; failure: Failure };

/**
 * Lets in a person whom the provider has confirmed: here, and at GoToSocial if an app is waiting. It may stop on a
 * question. A sign-in that is cut off at any step is finished by the next one.
 * @param login The password of an old account, when the person has answered that they have one.
 */
export async function signIn(
  request: SignInRequest,
  waitingApp: Promise<WaitingApp | undefined>,
  login?: PasswordLogin,
): Promise<Entered | Stopped> {
  const run: SignIn = { ...request, appIsWaiting: false, progress: {}, at: Date.now() };
  let outcome: Outcome & { cookies?: SignedIn };
  try {
    const app = await waitingApp;
    run.appIsWaiting = app !== undefined;
    if (login) run.input = { ...run.input, existing: await proveAccount(run, login) };
    outcome = await settle(run);
    if (app && outcome.action === "enter") outcome = await handOff(run, app, outcome);
  } catch (error) {
    await giveUp(run, asFailure(error)).catch(() => undefined);
    throw error;
  }
  // A refusal by the rules has been logged with its decision.
  if (outcome.action === "refuse") throw outcome.failure;
  if (outcome.action === "ask") return { question: outcome.question, proof: proofIn(run.input) };
  return { ...outcome, at: run.at };
}

/** Decides, and decides again after each wait or private session, until the person enters, is asked or is refused. */
async function settle(run: SignIn): Promise<Outcome> {
  let [waits, privateSessions] = [0, 0];
  let decision = await decideAndSave(run);
  for (;;) {
    if (decision.action === "enter" || decision.action === "ask") return decision;
    if (decision.action === "refuse") {
      const { provider, profile } = run.input;
      return { action: "refuse", failure: refusal(decision.reason, provider, profile.groupsFault) };
    }
    if (decision.action === "verify" && run.state?.leases.some(({ isOurs }) => isOurs)) {
      if (++privateSessions > MOST_PRIVATE_SESSIONS) throw accountMismatch("other_name");
      decision = await verifyAccount(run, decision);
    } else {
      await waitForLease(waits++);
      run.state = undefined;
      decision = await decideAndSave(run);
    }
  }
}

/** Each wait has a random length, so that a crowd does not try again all at once. */
function waitForLease(waits: number): Promise<void> {
  if (waits < MOST_WAITS) return scheduler.wait(Math.min(100 * 1.8 ** waits, 9000) * (0.5 + Math.random()));
  throw new Failure("origin_unavailable", "GoToSocial is still busy with this person's other sign-in, or a crowd's.");
}

/** Signs the browser's session in at GoToSocial. */
async function handOff(
  run: SignIn,
  app: WaitingApp,
  entered: Outcome & { action: "enter" },
): Promise<Outcome & { cookies?: SignedIn }> {
  const userId = entered.user.id;
  try {
    const cookies = await presentHandOff(app, entered.code);
    if (cookies !== "new_user") return { ...entered, cookies };

    // GoToSocial has lost the user's external id. Only a private session may look for them by address.
    run.progress.verified = undefined;
    await save(run, "sign-in.unconfirm", () => ({ result: undefined, statements: [unconfirmAccount(userId)] }));
    const again = await settle(run);
    const secondTry = again.action === "enter" && (await presentHandOff(app, again.code));
    if (secondTry && secondTry !== "new_user") return { ...again, cookies: secondTry };
    throw accountMismatch("unknown_user");
  } catch (error) {
    // The browser may hold GoToSocial's cookie, so an error page alone might leave it signed in.
    if (!(await clearSession(app)))
      log("error", "session_not_cleared", { requestId: run.attempt.requestId, user: userId });
    throw error;
  }
}

/** Logs why the sign-in did not finish, and lets the person's next one go at once. */
function giveUp(run: SignIn, failure: Failure): Promise<void> {
  const { attempt, input, progress, privateSession, at } = run;
  return logFailure(run, failure, progress.admitted?.userId, [
    releaseLease(attempt.requestId),
    ...(privateSession ? closingStatements(privateSession) : []),
    takeBackSignIn(identityOf(input), at),
  ]);
}

/** For a sign-in that had finished here, when GoToSocial then would not open the account. */
export function takeBackEntry(
  db: Database,
  { userId, identity, requestId, at }: { userId: string; identity: IdentityKey; requestId: string; at: number },
  reason: DisabledReason,
): Promise<void> {
  const event = { ...failureEvent(disabledAccount(reason)), userId, ...identity, requestId };
  const statements = [
    noteDisabled(userId, reason),
    recordEvent(event, isLastSignIn(identity, at)),
    takeBackSignIn(identity, at),
  ];
  return write(db, "sign-in.take-back", statements, { repeatable: true });
}
