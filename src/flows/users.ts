import { providersIn } from "../config/settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import { DISABLED_REASONS, type DisabledReason, isOneOf } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";
import { MINUTE } from "../lib/time.ts";
import { type IdentityKey, targetOf, type User } from "../rules/users.ts";
import { dropProvisional, isProvisional, orphanAccount } from "../store/accounts.ts";
import { abortUnless, type Database, type Statement, write } from "../store/database.ts";
import { abortIfUserChanged, deleteHandOffs, deleteHistory, storeErasures } from "../store/erasures.ts";
import { OPERATOR, recordEvent } from "../store/events.ts";
import { forgetDeparture } from "../store/leaving.ts";
import { forgetChecks, noteSignOut } from "../store/rechecks.ts";
import { queueRevocationsFor } from "../store/revocations.ts";
import { noteSignOutEverywhere } from "../store/sessions.ts";
import { allowPasswordLink, endSessions, hasBlockedState, idOfUser, setBlocked } from "../store/users.ts";
import { liftLimits } from "./attempts.ts";
import { actAs } from "./private-session.ts";
import { revokingTokens } from "./refresh-tokens.ts";
import { type Revoked, revokeNow } from "./revocations.ts";
import type { Work } from "./work.ts";

// What people do to a user. A revocation of the user's tokens is queued with the change, and then tried at once.

/** GoToSocial tells nobody when it disables an account, and a returning sign-in does not ask. */
const REPORT_LASTS = 5 * MINUTE;

/** Safe to repeat. `actor` is who did it, for the event log. */
export async function blockUser(work: Work, user: User, actor: string, keepApps = false): Promise<Revoked | undefined> {
  const statements = [
    recordEvent({ kind: "user_blocked", userId: user.id, actor }, hasBlockedState(user.id, false)),
    setBlocked(user.id, true),
    ...(keepApps ? [] : [queueRevocationsFor(idOfUser(user.id), "blocked", actor)]),
  ];
  await write(work.db, "users.block", statements, { repeatable: true });
  return keepApps ? undefined : revokeNow(work, user);
}

/** Safe to repeat. It also lifts the hourly limits of the user's identities. */
export async function unblockUser(db: Database, user: User, actor: string): Promise<void> {
  const statements = [
    recordEvent({ kind: "user_unblocked", userId: user.id, actor }, hasBlockedState(user.id, true)),
    setBlocked(user.id, false),
    ...(await Promise.all(user.identities.map(liftLimits))).flat(),
  ];
  await write(db, "users.unblock", statements, { repeatable: true });
}

/** Ends the user's page sessions, and signs their apps out. Without an `actor`, the user has asked for it. */
export async function signOutEverywhere(work: Work, user: User, actor?: string): Promise<Revoked> {
  await write(work.db, "users.sign-out-everywhere", toSignOutEverywhere(user.id, actor));
  return revokeNow(work, user);
}

export function toSignOutEverywhere(userId: string, actor?: string): Statement[] {
  return [
    endSessions(userId),
    noteSignOutEverywhere(userId, Date.now()),
    queueRevocationsFor(idOfUser(userId), "signed_out", actor),
    ...(actor ? [] : noteSignOut(userId)),
  ];
}

/**
 * Ends the user's page sessions in other browsers too. A cookie that is sent again is out of date, and writes nothing.
 * @param lastIdentity The one that the browser has last signed in with, which is known even without a session.
 */
export function signOutOfPages(
  { db, env }: Work,
  session: { userId: string; epoch: number } | undefined,
  lastIdentity: IdentityKey | undefined,
): Promise<void> {
  const mayHaveToken = providersIn(env).some(({ recheck }) => recheck) && (session ?? lastIdentity);
  const statements = [
    ...(session ? [endSessions(session.userId, session.epoch)] : []),
    ...(mayHaveToken ? noteSignOut(session?.userId, lastIdentity) : []),
  ];
  return write(db, "users.sign-out", statements, { repeatable: true });
}

/** Undoes what an unlink has done to the account's password: it may link one identity again. */
export function allowPasswordLinkFor(db: Database, { id: userId }: User, actor: string): Promise<void> {
  const statements = [allowPasswordLink(userId), recordEvent({ kind: "password_link_allowed", userId, actor })];
  return write(db, "users.allow-password-link", statements);
}

/** Removes a person's data. GoToSocial still has their account, so its name stays taken and they stay refused. */
export async function eraseUser(work: Work, user: User, keepApps = false): Promise<Revoked | undefined> {
  const { id, email, emailProven, originEmail, identities } = user;
  // A current address that nobody proves may have come with an unlinked identity, and be someone else's.
  const addresses = [originEmail, ...(emailProven ? [email] : [])].map(foldEmail);
  const statements = [
    abortIfUserChanged(user),
    recordEvent({ kind: "user_erased", actor: OPERATOR, detail: user.username }),
    ...(keepApps ? [] : [queueRevocationsFor(idOfUser(id), "erased", OPERATOR)]),
    ...(await storeErasures(identities, addresses)),
    ...deleteHistory(id, addresses),
    orphanAccount(id),
    ...toRemove(user),
  ];
  await revokingTokens(work, id, () => write(work.db, "users.erase", statements));
  return keepApps ? undefined : revokeNow(work, user);
}

/** Removes a provisional user, who may then sign in afresh. */
export async function forgetUser(db: Database, user: User): Promise<void> {
  if (!user.provisional) {
    throw new Failure("invalid_request", "This user has an account in GoToSocial. Block or erase them instead.");
  }
  await write(db, "users.forget", [
    abortUnless(isProvisional(user.id)),
    recordEvent({ kind: "user_forgotten", actor: OPERATOR, email: user.email }),
    ...toRemove(user),
  ]);
}

function toRemove(user: User): Statement[] {
  return [
    deleteHandOffs(user.externalId),
    ...forgetChecks(user.identities),
    forgetDeparture(user.id),
    ...dropProvisional(user),
  ];
}

/** Why GoToSocial will not open the user's account, if it will not. While it does not answer, its last report stands. */
export async function disabledReasonOf(work: Work, user: User): Promise<DisabledReason | undefined> {
  const { disabledReason, reportedAt } = user.account ?? {};
  const target = targetOf(user);
  if (disabledReason || !target || Date.now() - (reportedAt ?? 0) < REPORT_LASTS) return disabledReason ?? undefined;
  try {
    return await actAs(work, target, { description: "to see that the account is open" }, async () => undefined);
  } catch (error) {
    const { reason = "" } = asFailure(error);
    return isOneOf(DISABLED_REASONS, reason) ? reason : undefined;
  }
}
