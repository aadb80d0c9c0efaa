import { asFailure, type Failure } from "../contract/errors.ts";
import { droppedRevocationText } from "../contract/leaving-wording.ts";
import { DISABLED_REASONS, isOneOf } from "../contract/vocabulary.ts";
import { type Bearer, invalidateToken } from "../gotosocial/api.ts";
import { log } from "../lib/log.ts";
import { nextRun, type RunResult } from "../rules/revocations.ts";
import type { Target, User } from "../rules/users.ts";
import { type Statement, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import {
  endRevocation,
  leaseRevocation,
  type Revocation,
  readSpareFrom,
  rescheduleRevocation,
  type Which,
} from "../store/revocations.ts";
import { ACTING_COST, actAs, type Purpose, tokensOf } from "./private-session.ts";
import type { Work } from "./work.ts";

// Signs a user's apps out, by revoking their tokens at GoToSocial in a private session.

/** A private session, with two pages of tokens and one token; and the lease, who is spared, and the result. */
const RUN_COST = { fetches: ACTING_COST.fetches + 3, queries: ACTING_COST.queries + 3 };

/** To revoke one more token, list the page that may follow, and revoke the Worker's own token. */
const FETCHES_TO_FINISH = 4;

/** After so many, GoToSocial is probably down, and the job has better uses for its subrequests. */
const MOST_FAILURES = 6;

/** What one run came to, under the API's names. With `owed` and no `failure`, it only ran out of subrequests. */
export interface Revoked {
  ended: number;
  owed: boolean;
  failure?: string;
}

interface Run {
  beganAt: number;
  ended: number;
  result: RunResult;
  spareFrom: number | null;
  failure?: Failure;
}

/** Tries the revocation that has just been queued for a user. It never throws: what is left stays in the queue. */
export async function revokeNow(
  work: Work,
  { username, provisional }: Pick<User, "username" | "provisional">,
): Promise<Revoked> {
  if (provisional || !username) return { ended: 0, owed: false };
  return revokeNext(work, { username }).then(
    (revoked) => revoked ?? { ended: 0, owed: true, failure: "Another run has it, or it is due later." },
    (error) => ({ ended: 0, owed: true, failure: asFailure(error).message }),
  );
}

/** For the scheduled job: works through the queue for as long as the subrequests last. */
export async function revokeDue(work: Work): Promise<void> {
  const { budget, gts } = work;
  // With OIDC off, the Worker sees no sign-in, so a follow-up could not spare the tokens of someone who is back.
  const which = { skipFollowUps: !gts.site.oidcEnabled };
  let failures = 0;
  while (failures < MOST_FAILURES && budget.fetches >= RUN_COST.fetches && budget.queries >= RUN_COST.queries) {
    const revoked = await revokeNext(work, which);
    if (!revoked) return;
    if (revoked.owed && revoked.failure) failures++;
  }
}

/** It throws only if D1 fails. */
async function revokeNext(work: Work, which: Which): Promise<Revoked | undefined> {
  const run: Run = { beganAt: Date.now(), ended: 0, result: "unfinished", spareFrom: null };
  const revocation = await leaseRevocation(work.db, which, run.beganAt);
  if (!revocation) return undefined;
  try {
    const actor = revocation.actor ?? undefined;
    const purpose: Purpose = { description: "to sign their apps out", actor, scopes: ["write:accounts"] };
    await actAs(work, targetIn(revocation), purpose, (bearer) => revokeTokens(work, bearer, revocation, run));
  } catch (error) {
    run.failure = asFailure(error);
    run.result = isOneOf(DISABLED_REASONS, run.failure.reason ?? "") ? "disabled" : "failed";
    log("warn", "apps_not_ended", { user: revocation.user?.id, detail: run.failure.message });
  }

  const { ended, result, failure } = run;
  const next = nextRun({ ...revocation, spareFrom: run.spareFrom }, result, run.beganAt);
  const finishedAt = result === "finished" ? run.beganAt : undefined;
  const isOver = typeof next !== "number";
  const dropped = next === "dropped" ? droppedRevocationText(result === "disabled", failure?.message) : undefined;
  await write(work.db, "revocation.save", [
    isOver
      ? endRevocation(revocation)
      : rescheduleRevocation(revocation, next, { finishedAt, failure: failure?.message }),
    ...eventsFor(revocation, run, dropped),
  ]);
  return { ended, owed: !isOver && result !== "finished", failure: dropped ?? failure?.message };
}

function targetIn({ username, externalId, email, account, user }: Revocation): Target {
  return {
    username,
    accountId: account?.id ?? null,
    userId: user?.id ?? null,
    externalId: user?.externalId ?? externalId,
    email: user ? user.email : email,
  };
}

async function revokeTokens({ db, budget }: Work, bearer: Bearer, { username }: Revocation, run: Run): Promise<void> {
  const tokens = tokensOf(bearer);
  let next = await tokens.next();
  // Read after the first page, so that no token in the list comes from a sign-in that this has missed.
  run.spareFrom = await readSpareFrom(db, username);
  for (; !next.done; next = await tokens.next()) {
    if (budget.fetches < FETCHES_TO_FINISH) return;
    if (next.value.createdAt >= (run.spareFrom ?? Infinity)) continue;
    await invalidateToken(bearer, next.value.id);
    run.ended++;
  }
  run.result = "finished";
}

/** A follow-up that finds no token is not worth an event. */
function eventsFor({ username, user, cause, actor, finishedAt }: Revocation, run: Run, dropped?: string): Statement[] {
  const event = { userId: user?.id, actor, detail: user ? cause : `${cause}: ${username}` };
  if (dropped) return [recordEvent({ ...event, kind: "revocation_dropped", detail: `${event.detail}. ${dropped}` })];
  const isNews = run.result === "finished" && (finishedAt === null || run.ended > 0);
  return isNews ? [recordEvent({ ...event, kind: "apps_ended" })] : [];
}
