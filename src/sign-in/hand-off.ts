import { mismatch } from "../acting/act-as.ts";
import { clearSession, presentHandOff, type SignedIn, type WaitingApp } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { doubt } from "../users/account.ts";
import { type Passage, type Step, settle } from "./settle.ts";

/** Settles the person, and only then signs their browser in at GoToSocial, if an app is waiting. */
export async function handOff(passage: Passage, app: WaitingApp | undefined): Promise<Step & { cookies?: SignedIn }> {
  const step = await settle(passage);
  if (!app || !("settled" in step)) return step;
  try {
    const cookies = await presentHandOff(app, step.code);
    if (cookies !== "new_user") return { ...step, cookies };

    // GoToSocial has lost the user's external id. Only a private session may look for them by address.
    passage.learned.push(doubt(step.id));
    const again = await settle(passage);
    const mended = "settled" in again && (await presentHandOff(app, again.code));
    if (mended && mended !== "new_user") return { ...again, cookies: mended };
    throw mismatch("GoToSocial does not recognise this user.");
  } catch (error) {
    // The browser holds GoToSocial's cookie, so an error page alone might leave it signed in.
    if (!(await clearSession(app)))
      log("error", "session_not_cleared", { requestId: passage.signIn.requestId, user: step.id });
    throw error;
  }
}
