import type { Bindings } from "../config/bindings.ts";
import { asFailure, Failure } from "../contract/errors.ts";
import { hash } from "../lib/crypto.ts";
import { seal, unseal } from "../lib/keys.ts";
import { foldEmail } from "../lib/text.ts";
import { MINUTE } from "../lib/time.ts";
import { decide, identityOf, knownUser, type SignInInput, type TrialResult } from "../rules/sign-in.ts";
import { type Attempt, countAttempt, counterOf, isWritable } from "../store/attempts.ts";
import { abortUnless, type Database, databaseOf, write } from "../store/database.ts";
import { noteSignIn } from "../store/rechecks.ts";
import { readSignIn } from "../store/sign-in.ts";
import { firstFreeName } from "../store/usernames.ts";
import type { ProviderTokens } from "./sign-in-step.ts";

// A trial sign-in shows the operator what a real one would do. It opens no session, and creates or links no user.

const LINK_LASTS = 15 * MINUTE;
const SEAL = "trial sign-in";

/** Only the operator can make a link, so this just bounds a script that has gone wrong. */
const TRIALS_AN_HOUR = 60;

export function newTrialToken(env: Bindings, providerId: string): Promise<string> {
  return seal(env, SEAL, `${providerId} ${Date.now() + LINK_LASTS}`);
}

/** Gives the id of the provider to try. A token works once. */
export async function takeTrialToken(env: Bindings, token: string, requestId: string): Promise<string> {
  const spent = new Failure(
    "sign_in_expired",
    "This link was used already, or is over 15 minutes old. For a new one, run: gts-edge-auth doctor --try-sign-in",
  );
  const text = (await unseal(env, SEAL, token)) ?? "";
  const [providerId, expiresAt] = text.split(" ");
  if (!providerId || Number(expiresAt) <= Date.now()) throw spent;

  const attempt = { counter: await counterOf("trials"), id: await hash(text), requestId, perHour: TRIALS_AN_HOUR };
  await write(databaseOf(env), "trial.begin", [
    abortUnless(isWritable(attempt, requestId)),
    countAttempt(attempt),
  ]).catch((error) => {
    throw asFailure(error).reason === "facts_changed" ? spent : error;
  });
  return providerId;
}

/** Asks the rules of a sign-in, and writes none of what they decide. */
export async function trySignIn(
  db: Database,
  attempt: Attempt,
  input: SignInInput,
  { refresh }: ProviderTokens,
): Promise<TrialResult> {
  const { provider, profile, naming } = input;
  const email = profile.email ? foldEmail(profile.email.address) : null;
  const { facts } = await readSignIn(db, { attempt, identity: identityOf(input), email });
  const decision = decide(input, {}, facts, []);

  // Some providers keep one refresh token for each person, so the stored one may have just stopped working.
  const user = knownUser(input, facts);
  if (user && refresh && decision.action !== "refuse") {
    const statements = noteSignIn({ provider, subject: profile.subject, userId: user.id, refresh, now: Date.now() });
    await write(db, "trial.keep-token", statements);
  }
  const needsName = decision.action === "verify" && !decision.user?.account && naming.mode === "first_free";
  const newName = needsName ? await firstFreeName(db, naming.name, naming.reserved) : undefined;
  return { provider, profile, decision, newName, hasRefreshToken: refresh !== undefined };
}
