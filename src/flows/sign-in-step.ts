import { asFailure } from "../contract/errors.ts";
import type { Admission, EventKind } from "../contract/vocabulary.ts";
import type { GoToSocial } from "../gotosocial/client.ts";
import { foldEmail } from "../lib/text.ts";
import { SECOND } from "../lib/time.ts";
import { emailUpdateFor, isUnsent } from "../rules/email.ts";
import { describeClaims } from "../rules/profile.ts";
import {
  type Decision,
  decide,
  identityOf,
  isHeld,
  isVerified,
  knownUser,
  MOST_LEASES,
  type Progress,
  proofIn,
  type SignInFacts,
  type SignInInput,
} from "../rules/sign-in.ts";
import { isSameIdentity, type UserFacts } from "../rules/users.ts";
import { isOpenedByIdAlone } from "../rules/verify-account.ts";
import { confirmAccount, markOffered } from "../store/accounts.ts";
import { type Attempt, countAttempt } from "../store/attempts.ts";
import { type Database, pauseAfter, type Statement, type Step, TRIES } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import { type Code, newCode, newExternalId, notePrivateSession, storeHandOff } from "../store/hand-offs.ts";
import { addIdentity, noteIdentitySignIn, updateRole } from "../store/identities.ts";
import { noteSignIn } from "../store/rechecks.ts";
import { spareLaterTokens } from "../store/revocations.ts";
import {
  createUser,
  holdsLease,
  readSignIn,
  releaseLease,
  type SignInKeys,
  type SignInState,
  takeLease,
  writeSignIn,
} from "../store/sign-in.ts";
import { reserveUsername } from "../store/usernames.ts";
import { updateEmail } from "../store/users.ts";
import { refuseSpentAttempt } from "./attempts.ts";
import { closingStatements, type PrivateSession } from "./private-session.ts";

// One step of a sign-in: decide from the facts, and write what follows in one batch, which returns the new facts.

/** A lease runs out by itself if its request is cut off. The longer one outlasts the wait for a new account. */
export const LEASE = { opening: 35 * SECOND, creating: 100 * SECOND } as const;

/** What the provider has given beside the claims. */
export interface ProviderTokens {
  /** Its refresh token, while re-checks are on. */
  refresh?: { sealed: string; expiresAt?: number };
  /** A hash of the id of the person's session at the provider. */
  sessionKey?: string;
}

/** One request's way through a sign-in. */
export interface SignIn {
  db: Database;
  gts: GoToSocial;
  attempt: Attempt;
  input: SignInInput;
  tokens: ProviderTokens;
  appIsWaiting: boolean;
  progress: Progress;
  /** As D1 last gave it. Absent before the first read, and whenever the facts are to be looked up by other keys. */
  state?: SignInState;
  /** Present once the request may have opened one. */
  privateSession?: PrivateSession;
  /** The username of the account that a private session has opened, if that is not the user's name here. */
  openedName?: string;
  /** The time that is stored as the person's last sign-in. */
  at: number;
  hasEntered?: boolean;
}

/** What follows from the facts, and what has to be written for it. */
export interface Plan<Result> {
  result: Result;
  statements: Statement[];
}

export async function stateOf(run: SignIn): Promise<SignInState> {
  run.state ??= await readSignIn(run.db, keysOf(run));
  await refuseSpentAttempt(run, run.state.facts.attempt);
  return run.state;
}

export function privateSessionOf(run: SignIn): PrivateSession {
  run.privateSession ??= { id: run.attempt.requestId, gts: run.gts };
  return run.privateSession;
}

/** Writes what `plan` makes of the facts. If the facts change meanwhile, it reads them and plans again. */
export async function save<Result>(
  run: SignIn,
  step: Step,
  plan: (state: SignInState) => Plan<Result>,
): Promise<Result> {
  const { db, attempt } = run;
  const marker = crypto.randomUUID();
  for (let tries = 1; ; tries++) {
    const state = await stateOf(run);
    const { result, statements } = plan(state);
    if (statements.length === 0) return result;
    try {
      run.state = await writeSignIn(db, step, keysOf(run), state, [countAttempt(attempt, marker), ...statements]);
      return result;
    } catch (error) {
      const failure = asFailure(error);
      run.state = undefined;
      if (tries === TRIES || (failure.reason !== "facts_changed" && failure.reason !== "interrupted")) throw error;
      if (failure.reason === "interrupted") await pauseAfter(failure, tries);
    }
    // A batch whose answer was lost may have been written all the same.
    if ((await stateOf(run)).facts.attempt.lastWrite === marker) return result;
  }
}

/** `code` is that of the hand-off, if the decision has stored one. */
export async function decideAndSave(run: SignIn): Promise<Decision & Code> {
  const fresh = { ...(await newCode()), userId: crypto.randomUUID(), externalId: newExternalId(), now: Date.now() };
  const decision = await save(run, "sign-in.save", ({ facts, leases }) => {
    const result = decide(run.input, run.progress, facts, leases);
    return { result, statements: statementsFor(result, { run, facts, ...fresh }) };
  });
  // The token is stored now, and a re-check may have replaced it by the next step.
  if (decision.action !== "wait") run.tokens = { ...run.tokens, refresh: undefined };
  if (decision.action === "enter") run.hasEntered = true;
  // Someone who waits is admitted too, so that the second half of a double click enters after the first.
  if ("admission" in decision) {
    run.progress.admitted = { userId: decision.user?.id ?? fresh.userId, admission: decision.admission };
  }
  return { ...decision, ...fresh };
}

function keysOf({ attempt, input, openedName }: SignIn): SignInKeys {
  const { profile, naming } = input;
  const proof = proofIn(input);
  const username = openedName ?? proof?.username ?? (naming.mode === "exact" ? naming.name : undefined);
  return {
    attempt,
    identity: identityOf(input),
    email: profile.email ? foldEmail(profile.email.address) : null,
    username,
    proof,
  };
}

/** The ids are made before the first try, so that a second try writes the same rows. */
interface Writing extends Code {
  run: SignIn;
  facts: SignInFacts;
  userId: string;
  externalId: string;
  now: number;
}

function statementsFor(decision: Decision, writing: Writing): Statement[] {
  const { profile } = writing.run.input;
  switch (decision.action) {
    case "wait":
      return [];
    case "refuse":
      return [
        ...toFinish(writing),
        toLog(decision.reason, decision.user, describeClaims(profile), writing),
        ...toRefreshRole(writing),
      ];
    case "ask":
      // The refresh token is stored now, since it may not fit into the cookie that waits for the answer.
      return [
        ...toFinish(writing),
        toLog(decision.question, decision.user, profile.groupsFault, writing),
        ...toRefreshRole(writing),
        ...toKeepToken(null, writing),
      ];
    case "verify":
      return [
        ...toPrepareUser(decision.user, writing),
        ...toRefreshRole(writing),
        ...toOpenInPrivate(decision.user, writing),
      ];
    case "enter":
      return [...toFinish(writing), ...toEnter(decision.user, decision.admission, writing)];
  }
}

/** Writes only what a refusal may leave behind. A link and a new address wait until the account is verified. */
function toPrepareUser(user: UserFacts | undefined, writing: Writing): Statement[] {
  const { run, facts, externalId, now } = writing;
  const { input, tokens } = run;
  const { profile, naming } = input;
  const userId = user?.id ?? writing.userId;
  const statements: Statement[] = [];
  if (!user && profile.email) {
    statements.push(
      createUser(userId, externalId, profile.email.address, profile.email.proven),
      addIdentity(identityOf(input), userId, { profile, now, sessionKey: tokens.sessionKey }),
    );
  }
  const emailUpdate = user && isUnsent(user) && emailUpdateFor(user, identityOf(input), profile, facts);
  if (emailUpdate) statements.push(updateEmail(userId, emailUpdate));

  const hasName = naming.mode === "first_free" || (naming.mode === "exact" && !isHeld(facts.nameHolder));
  if (!user?.account && hasName) statements.push(...reserveUsername(userId, naming.name, naming.reserved));
  return [...statements, ...toKeepToken(userId, writing)];
}

function toOpenInPrivate(user: UserFacts | undefined, writing: Writing): Statement[] {
  const { run, facts, now } = writing;
  const { input, progress, attempt } = run;
  const { id: userId, externalId } = user ?? { id: writing.userId, externalId: writing.externalId };
  const statements = [
    takeLease(userId, attempt.requestId, progress.isCreating ? LEASE.creating : LEASE.opening, MOST_LEASES),
    notePrivateSession(attempt.requestId, externalId, holdsLease(userId, attempt.requestId)),
  ];
  if (progress.isCreating) return [...statements, markOffered(userId, now)];

  // Since the form was shown, another sign-in may have found that the person is no admin.
  const role = input.isFromForm && storedIdentity(writing)?.role === "user" ? "user" : input.profile.role;
  const update = user && emailUpdateFor(user, identityOf(input), input.profile, facts);
  const email = update?.originEmail ?? user?.originEmail ?? input.profile.email?.address ?? null;
  return [
    ...statements,
    storeHandOff(writing, { externalId, email: user && isOpenedByIdAlone(user) ? null : email, role }),
  ];
}

function toEnter(user: UserFacts, admission: Admission, writing: Writing): Statement[] {
  const { run, facts, now } = writing;
  const { input, tokens, appIsWaiting, at, hasEntered } = run;
  const { profile } = input;
  const identity = identityOf(input);
  const statements: Statement[] = [];
  const emailUpdate = emailUpdateFor(user, identity, profile, facts);
  if (emailUpdate) statements.push(updateEmail(user.id, { email: emailUpdate.email }));
  if (!storedIdentity(writing)) statements.push(addIdentity(identity, user.id, { profile, now }));

  // A sign-in enters a second time if GoToSocial turns out to have lost the user's external id.
  if (!hasEntered) {
    const detail = admission === "linked" && proofIn(input) ? "by password" : profile.groupsFault;
    statements.push(
      toLog(admission, user, detail, writing),
      noteIdentitySignIn(identity, { profile, now: at, sessionKey: tokens.sessionKey }),
    );
  }
  statements.push(...toRefreshRole(writing), ...toKeepToken(user.id, writing));
  if (appIsWaiting && user.account) {
    statements.push(
      spareLaterTokens(user.account.username, now),
      storeHandOff(writing, { externalId: user.externalId, email: null, role: "user" }),
    );
  }
  return statements;
}

/** After a private session: keeps what that has shown, whatever the decision now is, and lets the next sign-in go. */
function toFinish({ run, facts }: Writing): Statement[] {
  const { privateSession, progress, attempt } = run;
  if (!privateSession) return [];
  const user = facts.users.find((each) => isVerified(each, progress));
  const confirmation = user && progress.verified ? confirmAccount(user.id, progress.verified.report) : [];
  return [...confirmation, releaseLease(attempt.requestId), ...closingStatements(privateSession)];
}

/**
 * An identity's role follows its claims even when it is refused: an admin who has left every group is one no more.
 * The claims behind a form's answer are old, and must not replace what the provider has said since.
 */
function toRefreshRole(writing: Writing): Statement[] {
  const { input, attempt } = writing.run;
  const stored = storedIdentity(writing);
  if (!stored || input.isFromForm) return [];
  const identity = identityOf(input);
  const { role } = input.profile;
  const userId = knownUser(input, writing.facts)?.id;
  const event = recordEvent({ kind: "role_changed", userId, ...identity, detail: role, requestId: attempt.requestId });
  return [...(stored.role === role ? [] : [event]), updateRole(identity, input.profile, writing.now)];
}

function toKeepToken(userId: string | null, { run: { input, tokens }, now }: Writing): Statement[] {
  return noteSignIn({ provider: input.provider, subject: input.profile.subject, userId, refresh: tokens.refresh, now });
}

function toLog(
  kind: EventKind,
  user: UserFacts | undefined,
  detail: string | null | undefined,
  writing: Writing,
): Statement {
  const { identity, email, attempt } = keysOf(writing.run);
  return recordEvent({
    at: writing.now,
    kind,
    userId: user?.id,
    ...identity,
    email,
    detail,
    requestId: attempt.requestId,
  });
}

function storedIdentity({ run: { input }, facts }: Writing): UserFacts["identities"][number] | undefined {
  return knownUser(input, facts)?.identities.find((each) => isSameIdentity(each, identityOf(input)));
}
