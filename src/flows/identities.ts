import { FIRST_PROVIDER } from "../config/provider-settings.ts";
import { providersIn } from "../config/settings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import { decideUnlink, refusalOfLink, refusalOfOwnLink } from "../rules/identities.ts";
import { refusal } from "../rules/refusals.ts";
import { identityOf } from "../rules/sign-in.ts";
import { type IdentityKey, isSameIdentity, type User } from "../rules/users.ts";
import { countAttempt } from "../store/attempts.ts";
import { type Database, retryOnChange, write } from "../store/database.ts";
import { OPERATOR, recordEvent } from "../store/events.ts";
import {
  addIdentity,
  forgetUnlink,
  type IssuerMove,
  moveStatements,
  noteIdentitySignIn,
  readLinkFacts,
  readMoveFacts,
  readOwnLinkFacts,
  readUnlinkFacts,
  removeIdentity,
} from "../store/identities.ts";
import { forgetChecks, noteSignIn, tokensOfUser } from "../store/rechecks.ts";
import { keepOneSession } from "../store/sessions.ts";
import { endSessions } from "../store/users.ts";
import { type Attempting, logFailure, refuseSpentAttempt } from "./attempts.ts";
import { revokingTokens } from "./refresh-tokens.ts";
import { type Revoked, revokeNow } from "./revocations.ts";
import type { ProviderTokens } from "./sign-in-step.ts";
import { toSignOutEverywhere } from "./users.ts";
import type { Work } from "./work.ts";

/** Adds the identity that a signed-in user has just signed in with at another provider. */
export async function linkOwnIdentity(who: Attempting, userId: string, tokens: ProviderTokens): Promise<void> {
  const { db, attempt, input } = who;
  const { provider, profile } = input;
  const identity = identityOf(input);
  const claims = { profile, now: Date.now(), sessionKey: tokens.sessionKey };
  await retryOnChange(async () => {
    const { facts, unchanged } = await readOwnLinkFacts(db, identity, attempt);
    await refuseSpentAttempt(who, facts.attempt);
    const reason = refusalOfOwnLink(profile, provider) ?? refusalOfLink(userId, facts);
    if (reason) throw refusal(reason, provider, profile.groupsFault);
    await write(db, "identities.link", [
      unchanged,
      countAttempt(attempt),
      ...(facts.ownerId ? [] : [addIdentity(identity, userId, claims), noteIdentitySignIn(identity, claims)]),
      forgetUnlink(identity),
      ...noteSignIn({ provider, subject: profile.subject, userId, refresh: tokens.refresh, now: claims.now }),
      recordEvent({ kind: "identity_added", userId, ...identity, requestId: attempt.requestId }),
    ]);
  }).catch(async (error) => {
    await logFailure(who, asFailure(error), userId).catch(() => undefined);
    throw error;
  });
}

/** An admin's link, which also undoes an unlink. Safe to repeat. */
export function linkIdentity(
  db: Database,
  identity: IdentityKey,
  userId: string,
  cause: { actor: string; requestId: string },
): Promise<void> {
  const { issuer, subject } = identity;
  return retryOnChange(async () => {
    const { facts, unchanged } = await readLinkFacts(db, identity);
    const reason = refusalOfLink(userId, facts);
    const changes = [...(facts.ownerId ? [] : [addIdentity(identity, userId)]), forgetUnlink(identity)];
    const event = recordEvent({ kind: reason ?? "identity_added", userId, issuer, subject, ...cause });
    await write(db, "identities.link", [unchanged, ...(reason ? [] : changes), event]);
    if (reason) throw refusal(reason, { id: FIRST_PROVIDER });
  });
}

export interface Unlinking {
  /** Nobody: the user. */
  actor?: string;
  /** The user must be left with an identity at one of these issuers. */
  keepOneAt?: string[];
  /** The id of the page session that asks, which goes on. */
  sessionId?: string;
  /** Also sign out the apps, which the identity may have signed in. */
  endApps?: boolean;
}

/** It ends the user's page sessions too, which the identity may have opened. Gives nothing if nothing was unlinked. */
export async function unlinkIdentity(
  work: Work,
  user: User,
  { issuer, subject }: IdentityKey,
  { actor, keepOneAt, sessionId, endApps }: Unlinking,
): Promise<{ apps?: Revoked; wasLastRechecked: boolean } | undefined> {
  const { db, env } = work;
  const identity = { issuer, subject };
  const rechecked = (await tokensOfUser(db, user.id)).filter((each) =>
    providersIn(env).some((provider) => provider.recheck && provider.issuer === each.issuer),
  );
  const unlink = async (): Promise<boolean> => {
    const now = Date.now();
    const { facts, unchanged } = await readUnlinkFacts(db, user.id);
    const decision = facts && decideUnlink(facts, identity, keepOneAt, now);
    if (!decision) return false;
    await write(db, "identities.unlink", [
      unchanged,
      recordEvent({ kind: "identity_removed", userId: user.id, ...identity, actor }),
      ...removeIdentity(identity, user.id, decision.fallback, now),
      ...forgetChecks([identity]),
      ...(endApps ? toSignOutEverywhere(user.id, actor) : [endSessions(user.id)]),
      ...(sessionId ? [keepOneSession(user.id, sessionId)] : []),
    ]);
    return true;
  };
  if (!(await revokingTokens(work, user.id, () => retryOnChange(unlink)))) return undefined;
  const wasLastRechecked = rechecked.length > 0 && rechecked.every((each) => isSameIdentity(each, identity));
  return { wasLastRechecked, apps: endApps ? await revokeNow(work, user) : undefined };
}

/** For a provider that has changed its address and kept its subjects. Any clash stops the move. */
export async function moveIssuer(db: Database, move: IssuerMove): Promise<{ found: number; clashes: string[] }> {
  if (move.from === move.to) throw new Failure("invalid_request", "The two issuers are the same.");
  return retryOnChange(async () => {
    const { facts, unchanged } = await readMoveFacts(db, move);
    if (facts.found > 0 && facts.clashes.length === 0) {
      const event = recordEvent({ kind: "issuer_moved", issuer: move.to, detail: move.from, actor: OPERATOR });
      await write(db, "move-issuer.save", [unchanged, event, ...moveStatements(move)]);
    }
    return { found: facts.found, clashes: facts.clashes.map(({ subject }) => subject) };
  });
}
