import { hash, sessionKeyOf } from "../lib/crypto.ts";
import type { Logout } from "../oidc/logout.ts";
import { targetOf, type User } from "../rules/users.ts";
import { countAttempt, identityCounter } from "../store/attempts.ts";
import { retryOnChange, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import { findLoggedOut, noteLogout, readLogoutFacts } from "../store/logouts.ts";
import { makeDue } from "../store/rechecks.ts";
import { queueRevocation } from "../store/revocations.ts";
import { endSessions, userById } from "../store/users.ts";
import type { Work } from "./work.ts";

/** Beyond so many, a logout writes only if the user has signed in since the last one. Else it has nothing to end. */
const LOGOUTS_PER_HOUR = 10;

/**
 * A provider says that one of its sessions has ended. That ends the user's page sessions, and makes their re-check
 * due. Gives the user, if the revocation of their tokens has been queued too.
 */
export async function logOut(
  { db }: Work,
  { provider, subject, sid = "", jti }: Logout,
  requestId: string,
): Promise<User | undefined> {
  const identity = await findLoggedOut(db, provider.issuer, { subject, sessionKey: await sessionKeyOf(sid) });
  if (!identity) return undefined;
  const user = provider.logoutEndsApps ? await userById(db, identity.userId) : undefined;
  const target = user && targetOf(user);
  const counter = await identityCounter("logouts", identity);
  const attempt = { counter, id: await hash(jti), requestId, perHour: LOGOUTS_PER_HOUR };

  return retryOnChange(async () => {
    const { facts, unchanged } = await readLogoutFacts(db, identity, attempt);
    const isReplay = facts.attempt.usedBy !== null;
    if (isReplay || (facts.attempt.limitedUntil && !facts.hasSignedInSince)) return undefined;
    const now = Date.now();
    await write(db, "logout.save", [
      unchanged,
      countAttempt(attempt),
      noteLogout(identity, now),
      recordEvent({ kind: "logged_out", ...identity, requestId }),
      endSessions(identity.userId),
      makeDue(identity, now),
      ...(target ? [queueRevocation(target, "logged_out")] : []),
    ]);
    return user;
  });
}
