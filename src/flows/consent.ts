import { FIRST_PROVIDER } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import { postConsent } from "../gotosocial/consent.ts";
import { clearSession, type GoToSocialSession } from "../gotosocial/session.ts";
import { barOn, type Grantor, grantorOf, type Holder, hasSignedOut } from "../rules/consent.ts";
import { refusal } from "../rules/refusals.ts";
import { countAttempt, counterOf, hasRoomFor } from "../store/attempts.ts";
import { readHolder } from "../store/consent.ts";
import { abortUnless, type Database, retryOnChange, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import { spareLaterTokens } from "../store/revocations.ts";
import { failureEvent } from "./attempts.ts";

// What D1 is asked between a right password, or a consent page, and an app's token.

export interface Asking {
  db: Database;
  requestId: string;
}

/** For a right password. A revocation that is under way leaves the tokens of this sign-in alone. */
export function admitPassword(asking: Asking, username: string): Promise<Grantor> {
  return retryOnChange(async () => {
    const { facts, unchanged } = await readHolder(asking.db, username);
    await refuseBarred(asking, username, facts, "with a password");
    await write(asking.db, "consent.spare", [unchanged, spareLaterTokens(username, Date.now())], { repeatable: true });
    return grantorOf(username, facts?.user);
  });
}

/** For a second factor. It spares no token, since only a password shows that the sign-in is a new one. */
export async function admitCode(asking: Asking, username: string): Promise<Grantor> {
  const { facts } = await readHolder(asking.db, username);
  await refuseBarred(asking, username, facts, "with a password");
  return grantorOf(username, facts?.user);
}

/** Allow: the account may have been blocked, erased or signed out while its consent page was open. */
export async function grant(
  asking: Asking,
  session: GoToSocialSession,
  grantor: Grantor,
): ReturnType<typeof postConsent> {
  const { facts } = await readHolder(asking.db, grantor.username);
  // Someone who has kept GoToSocial's cookie could post to it without us.
  if (barOn(facts)) await clearSession(session);
  await refuseBarred(asking, grantor.username, facts, "on the consent page");
  if (!hasSignedOut(grantor, facts)) return postConsent(session);
  throw new Failure("sign_in_expired", "This user was signed out after the consent page was shown.").because(
    "consent_outdated",
  );
}

/** The refusal is an event, so that its request id can be looked up. A bot in a loop writes only the first few. */
async function refuseBarred(
  { db, requestId }: Asking,
  username: string,
  holder: Holder | null,
  detail: string,
): Promise<void> {
  const bar = barOn(holder);
  if (!bar) return;
  const failure = refusal(bar, { id: FIRST_PROVIDER });
  const counter = await counterOf("refusals of", username);
  const attempt = { counter, id: requestId, requestId, perHour: LIMITS.refusalEventsAnHour };
  const event = recordEvent({ ...failureEvent(failure), userId: holder?.user?.id, detail, requestId });
  const statements = [abortUnless(hasRoomFor(attempt)), countAttempt(attempt), event];
  await write(db, "consent.log-refusal", statements).catch(() => undefined);
  throw failure;
}
