import { recordsOf } from "../acting/visit.ts";
import { asFailure } from "../contract/errors.ts";
import { ACCOUNT_PAGE } from "../contract/paths.ts";
import { isOneOf, QUESTIONS, type Question } from "../contract/vocabulary.ts";
import { databaseOf } from "../db/database.ts";
import { CONSENT_PATH, type SignedIn, type WaitingApp } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { refusal } from "../rules/refusals.ts";
import { abandon } from "../users/admission/abandon.ts";
import type { SignIn } from "../users/admission/provision.ts";
import type { Context } from "../web/context.ts";
import { clearSiteData } from "../web/cookies.ts";
import { unparkGoToSocialCookie } from "../web/gotosocial-cookie.ts";
import { goToSocialOf } from "../web/pass-through.ts";
import { openSession } from "../web/session.ts";
import { handOff } from "./hand-off.ts";
import { type Passage, SPARE_SUBREQUESTS } from "./settle.ts";

/**
 * Lets a person in whom the provider has vouched for: here, and at GoToSocial if an app is waiting.
 * `prove` runs first, in the same passage.
 */
export async function enter(
  c: Context,
  signIn: Omit<SignIn, "appIsWaiting">,
  waitingApp: Promise<WaitingApp | undefined>,
  prove?: (passage: Passage) => Promise<void>,
): Promise<Response | Question> {
  const { provider, applicant, requestId } = signIn;
  const work = passOrLog(c, signIn, waitingApp, prove);
  // Closing the tab must not cut the work off between a hand-off and what D1 has to hear of it.
  c.executionCtx.waitUntil(work.catch(() => undefined));
  const step = await work;

  if (!("settled" in step)) {
    if (!isOneOf(QUESTIONS, step.kind)) throw refusal(step.kind, provider, applicant.groupsFault);
    const outcome = step.kind === "account_asked" ? step.kind : "needs_name";
    log("info", "sign_in", { outcome, provider: provider.id, requestId });
    return step.kind;
  }
  const { kind: outcome, id: user, cookies } = step;
  log("info", "sign_in", { outcome, provider: provider.id, user, appWaiting: cookies !== undefined, requestId });
  const { returnTo } = c.var;
  const noApp = !cookies && !returnTo;
  await openSession(c, step, {
    provider: provider.id,
    subject: applicant.subject,
    groups: applicant.arrived?.groups,
    requestId,
    noApp,
  });
  if (!returnTo) unparkGoToSocialCookie(c);
  // An app's request never reaches GoToSocial if the browser has stored the answer to one like it. The next must.
  if (noApp) clearSiteData(c, "cache");
  return cookies ? toConsent(c, cookies) : c.redirect(returnTo ?? ACCOUNT_PAGE);
}

/** The query keeps the browser from showing a stored page, which may greet someone else. */
export function toConsent(c: Context, cookies: SignedIn): Response {
  for (const cookie of cookies) c.header("Set-Cookie", cookie, { append: true });
  return c.redirect(`${CONSENT_PATH}?sign_in=${c.var.requestId}`);
}

async function passOrLog(
  c: Context,
  signIn: Omit<SignIn, "appIsWaiting">,
  waitingApp: Promise<WaitingApp | undefined>,
  prove?: (passage: Passage) => Promise<void>,
): ReturnType<typeof handOff> {
  const passage: Passage = {
    db: databaseOf(c.env),
    signIn: { ...signIn, appIsWaiting: false },
    visit: { id: signIn.requestId, gts: goToSocialOf(c) },
    learned: [],
    spare: SPARE_SUBREQUESTS,
  };
  try {
    const app = await waitingApp;
    passage.signIn.appIsWaiting = app !== undefined;
    await prove?.(passage);
    return await handOff(passage, app);
  } catch (error) {
    const { db, learned, visit } = passage;
    await abandon(db, signIn, asFailure(error), [...learned, ...recordsOf(visit)]).catch(() => undefined);
    throw error;
  }
}
