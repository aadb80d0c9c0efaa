import { mismatch } from "../acting/act-as.ts";
import { type Entry, enterPrivately, recordsOf, type Visit, withToken } from "../acting/visit.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import { DISABLED_REASONS, isOneOf } from "../contract/vocabulary.ts";
import type { Database } from "../db/database.ts";
import type { Statement } from "../db/statements.ts";
import { addressOf, setDisplayName } from "../gotosocial/api.ts";
import { createAccount, presentHandOff } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { foldEmail } from "../lib/text.ts";
import { refusal } from "../rules/refusals.ts";
import { confirm, disown, doubt, dropProvisional, hasAccount, noteClosure, yieldName } from "../users/account.ts";
import { type Progress, provision, type SignIn } from "../users/admission/provision.ts";
import type { Outcome, Standing } from "../users/admission/standing.ts";
import { endTurn } from "../users/admission/turn.ts";

/** Of the free plan's 50 subrequests, those that are left for batches and names. The next sign-in goes on from there. */
export const SPARE_SUBREQUESTS = 23;
const MAX_WAITS = 16;

/** One request's way through a sign-in. */
export interface Passage {
  db: Database;
  signIn: SignIn;
  visit: Visit;
  /** What has been learned since the last batch. The next one writes it, even if that only logs a failure. */
  learned: Statement[];
  spare: number;
}

type Admitted = Standing & { code: string };
export type Step = Outcome & { code: string };

/** Runs the batch, and private sessions as it asks for them, until the person is settled, refused, or needs a name. */
export async function settle(passage: Passage): Promise<Step> {
  let step = await advance(passage);
  for (let waits = 0; "settled" in step && !step.settled; ) {
    if (!step.hasTurn) await waitForTurn(waits++);
    step = await (step.hasTurn ? askInPrivate(passage, step) : advance(passage));
  }
  return step;
}

async function advance(passage: Passage, progress?: Omit<Progress, "before">): Promise<Step> {
  if (--passage.spare < 0) {
    throw new Failure(
      "origin_unavailable",
      "GoToSocial had every username tried. Signing in again tries the next ones.",
    );
  }
  const { db, signIn, visit, learned: before } = passage;
  const step = await provision(db, signIn, visit.gts.site.passwordAccounts, { ...progress, before });
  passage.learned = [];
  // It is stored, and a re-check may have replaced it by the next batch.
  passage.signIn.refresh = undefined;
  return step;
}

/** About 80 s in all. The chance spreads a crowd out. */
function waitForTurn(waits: number): Promise<void> {
  if (waits < MAX_WAITS) return scheduler.wait(Math.min(100 * 1.8 ** waits, 9000) * (0.5 + Math.random()));
  throw new Failure("origin_unavailable", "GoToSocial is still busy with this person's other sign-in, or a crowd's.");
}

async function askInPrivate(passage: Passage, first: Admitted): Promise<Step> {
  const { visit, signIn } = passage;
  const displayName = hasAccount(first.state) ? undefined : signIn.applicant.displayName;
  const entry = await enterPrivately(
    visit,
    displayName ? ["read:accounts", "write:accounts"] : ["read:accounts"],
    first,
    async () => {
      // What the second try takes.
      passage.spare -= 4;
      return stillOnTurn(await advance(passage), first).code;
    },
  );
  if (!entry.isKnown && first.state === "confirmed") {
    // Doubted before they are looked for by address, so that a cut cannot leave them confirmed in another's account.
    passage.learned.push(doubt(first.id));
    passage.spare -= 3;
    return advance(passage);
  }
  const user = entry.isKnown ? first : await create(passage, entry, first);
  if (!("settled" in user)) {
    passage.learned.push(endTurn(signIn.requestId), ...recordsOf(visit));
    return advance(passage);
  }

  const { report, mayHaveIt } = await withToken(visit, entry, async (report, bearer) => {
    const isOurMaking = user.state === "offered" && report.username === user.username;
    if (isOurMaking && displayName) {
      await setDisplayName(bearer, displayName).catch((error) =>
        log("warn", "display_name_not_set", { user: user.id, detail: asFailure(error).message }),
      );
    }
    return {
      report,
      mayHaveIt: isOurMaking || hasAccount(user.state) || mayLink(signIn, user, await addressOf(bearer)),
    };
  }).catch((error) => {
    passage.learned.push(...afterClosure(user, asFailure(error)));
    throw error;
  });

  if (!hasAccount(user.state) && visit.gts.site.passwordAccounts.includes(report.username)) {
    passage.learned.push(...disown(user, report.username));
    throw refusal("password_account", signIn.provider);
  }
  if (mayHaveIt) {
    passage.learned.push(...confirm(user, report), endTurn(signIn.requestId), ...recordsOf(visit));
    const next = await advance(passage, { opened: report.username });
    if (!("settled" in next) || next.settled || next.id !== user.id) return next;
  }
  passage.learned.push(...disown(user, report.username));
  if (mayHaveIt) throw mismatch("GoToSocial opened an account that is not this user's.");
  throw refusal(signIn.provider.linkByEmail === "false" ? "email_not_linked" : "email_unproven", signIn.provider);
}

/** GoToSocial links by any address that it is given, so whether that stands is decided here. */
function mayLink({ provider, applicant: { email } }: SignIn, user: Standing, held: string): boolean {
  const bringsIt = email?.trusted && !email.doubted && foldEmail(email.address) === user.originEmail;
  const hasIt = foldEmail(held) === user.originEmail && (user.originEmailProven || bringsIt === true);
  return hasIt && provider.linkByEmail !== "false";
}

/** An account that gives no token does not say whose it is. One that GoToSocial linked by address may be anyone's. */
function afterClosure(user: Standing, { reason }: Failure): Statement[] {
  if (!reason || !isOneOf(DISABLED_REASONS, reason)) return [];
  return hasAccount(user.state) || user.state === "offered" ? [noteClosure(user.id, reason)] : disown(user);
}

/** GoToSocial does not know the user: offers it names until it takes one, or the person has to choose another. */
async function create(passage: Passage, { session }: Entry, first: Standing): Promise<Outcome> {
  let mayBeOwn = first.state === "offered";
  for (;;) {
    const step = await advance(passage, { offering: true });
    if (!("settled" in step)) return step;
    const user = stillOnTurn(step, first);
    passage.spare--;
    const answer = await createAccount(session, user.username ?? "");
    if (answer === "created") return user;
    if (answer === "email_taken") {
      // A user who can never get an account would hold an address and a name for nothing.
      passage.learned.push(...dropProvisional(user));
      throw new Failure("email_in_use", "GoToSocial has an account with this address, and did not link it.");
    }
    if (hasAccount(user.state))
      throw mismatch("GoToSocial does not recognise this user, though it has their username.");

    // The name may be taken by the person's own earlier sign-in, which GoToSocial has only now finished.
    if (mayBeOwn) {
      passage.spare--;
      const { code } = stillOnTurn(await advance(passage), first);
      if ((await presentHandOff(session, code)) !== "new_user") return user;
    }
    passage.learned.push(yieldName(user, { stranded: mayBeOwn && user.username === first.username }));
    mayBeOwn = false;
  }
}

function stillOnTurn(step: Step, first: Standing): Admitted {
  if ("settled" in step && step.hasTurn && step.externalId === first.externalId) return step;
  throw new Failure("sign_in_expired", "The user was changed or removed during the sign-in.");
}
