import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import { type EventKind, isOneOf, REFUSALS } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";
import { HOUR, MINUTE, SECOND } from "../lib/time.ts";
import { describeClaims } from "../rules/profile.ts";
import { identityOf, type SignInInput } from "../rules/sign-in.ts";
import type { IdentityKey } from "../rules/users.ts";
import {
  type Attempt,
  type AttemptFacts,
  countAttempt,
  hasRoomFor,
  identityCounter,
  isWritable,
  resetCounter,
  signInCounter,
} from "../store/attempts.ts";
import { abortUnless, type Database, type Statement, write } from "../store/database.ts";
import { type NewEvent, recordEvent } from "../store/events.ts";
import { existingUserId } from "../store/users.ts";

// Past D1's daily writes nobody can sign in, so each identity has only so many attempts in an hour.

/** Someone whom a provider has confirmed. */
export interface Attempting {
  db: Database;
  attempt: Attempt;
  input: Pick<SignInInput, "provider" | "profile">;
}

/** @param id The hash of the attempt's `state`, so that a second request with that state is refused. */
export async function signInAttempt(identity: IdentityKey, id: string, requestId: string): Promise<Attempt> {
  return { counter: await signInCounter(identity), id, requestId, perHour: LIMITS.signInsAnHour };
}

/** An answer to a form is a step of an attempt that has been counted, so answers have a count of their own. */
export async function answerAttempt(identity: IdentityKey, requestId: string): Promise<Attempt> {
  return {
    counter: await identityCounter("answers", identity),
    id: requestId,
    requestId,
    perHour: LIMITS.answersAnHour,
  };
}

export async function liftLimits(identity: IdentityKey): Promise<Statement[]> {
  const counters = [
    await signInCounter(identity),
    await identityCounter("answers", identity),
    await identityCounter("password tries", identity),
    await identityCounter("limit events", identity),
  ];
  return counters.map((counter) => resetCounter(counter, Date.now()));
}

/** Throws if another request has used the attempt, or if the identity has had its attempts for this hour. */
export async function refuseSpentAttempt(who: Attempting, { usedBy, limitedUntil }: AttemptFacts): Promise<void> {
  const { db, attempt, input } = who;
  if (usedBy === attempt.requestId) return;
  if (usedBy !== null) throw new Failure("sign_in_expired", "This sign-in was used already.");
  if (limitedUntil === null) return;

  const minutes = Math.ceil(waitUntil(limitedUntil) / MINUTE);
  const message = `This identity has made ${attempt.perHour} attempts within an hour. It can try again in ${minutes} min, or at once after: gts-edge-auth users unblock USER`;
  const failure = tooManyTries(new Failure("rate_limited", message).because("too_many_sign_ins"), limitedUntil);
  // Only the first refusal in an hour is an event, or a loop would go on writing.
  const first = { ...attempt, counter: await identityCounter("limit events", identityOf(input)), perHour: 1 };
  const statements = [abortUnless(hasRoomFor(first)), countAttempt(first), recordEvent(eventOf(who, failure))];
  await write(db, "attempts.log-limit", statements).catch(() => undefined);
  throw failure;
}

export function tooManyTries(failure: Failure, until: number): Failure {
  failure.retryAfter = Math.ceil(waitUntil(until) / SECOND);
  return failure;
}

function waitUntil(time: number): number {
  return Math.min(Math.max(time - Date.now(), SECOND), HOUR);
}

/** Logs why an attempt did not finish. `also` is written with that. Nothing is written for an attempt that is spent. */
export async function logFailure(
  who: Attempting,
  failure: Failure,
  userId?: string,
  also: Statement[] = [],
): Promise<void> {
  if (failure.reason === "too_many_sign_ins") return;
  const { db, attempt } = who;
  const marker = crypto.randomUUID();
  const event = recordEvent(eventOf(who, failure, userId));
  const statements = [abortUnless(isWritable(attempt, marker)), countAttempt(attempt, marker), ...also, event];
  await write(db, "attempts.log-failure", statements, { repeatable: true });
}

export function failureEvent({ code, message, status, reason }: Failure): { kind: EventKind; failure: string } {
  const isRefusal = status === 403 || status === 409 || reason === "too_many_sign_ins";
  const kind = reason && isOneOf(REFUSALS, reason) ? reason : isRefusal ? "refused" : "failed";
  return { kind, failure: `${code}: ${message}` };
}

function eventOf({ attempt, input }: Attempting, failure: Failure, userId?: string): NewEvent {
  const { profile } = input;
  const event = failureEvent(failure);
  return {
    ...event,
    ...identityOf(input),
    userId: existingUserId(userId, identityOf(input)),
    email: profile.email ? foldEmail(profile.email.address) : null,
    detail: event.kind === "failed" ? null : describeClaims(profile),
    requestId: attempt.requestId,
  };
}
