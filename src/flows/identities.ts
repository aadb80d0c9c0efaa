import { asFailure } from "../contract/errors.ts";
import { refusalOfLink, refusalOfOwnLink } from "../rules/identities.ts";
import { refusal } from "../rules/refusals.ts";
import { identityOf } from "../rules/sign-in.ts";
import { countAttempt } from "../store/attempts.ts";
import { retryOnChange, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import { addIdentity, forgetUnlink, noteIdentitySignIn, readOwnLinkFacts } from "../store/identities.ts";
import { noteSignIn } from "../store/rechecks.ts";
import { type Attempting, logFailure, refuseSpentAttempt } from "./attempts.ts";
import type { ProviderTokens } from "./sign-in-step.ts";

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
