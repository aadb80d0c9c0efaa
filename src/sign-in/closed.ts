import { databaseOf, transact } from "../db/database.ts";
import { disabledAccount, disabledReasonAt } from "../gotosocial/client.ts";
import { findDisabledReason } from "../gotosocial/session.ts";
import { noteClosure } from "../users/account.ts";
import { takeBack } from "../users/admission/abandon.ts";
import type { Context } from "../web/context.ts";
import { clearSiteData, forgetPerson } from "../web/cookies.ts";
import {
  dropGoToSocialCookie,
  goToSocialCookie,
  goToSocialSession,
  parkGoToSocialCookie,
} from "../web/gotosocial-cookie.ts";
import { passThrough } from "../web/pass-through.ts";
import { readSession } from "../web/session.ts";

/** Passes on what the Worker does not own, but explains the 404 that GoToSocial leaves a refused person on. */
export async function passTheRest(c: Context): Promise<Response> {
  const response = await passThrough(c);
  const closure = response.status === 404 && disabledReasonAt(c.req.path);
  if (!closure) return response;
  await takeBackSignIn(c).catch(() => undefined);
  // That session is signed in as the closed account, and would send every app here. Only its request is still of use.
  parkGoToSocialCookie(c);
  dropGoToSocialCookie(c);
  clearSiteData(c, "cache");
  throw disabledAccount(closure);
}

/** A returning person's sign-in asks GoToSocial nothing, so only here does the Worker hear that it was refused. */
async function takeBackSignIn(c: Context): Promise<void> {
  const [session, cookie] = [await readSession(c), goToSocialCookie(c)];
  // Anyone can visit this address, so GoToSocial is asked.
  const closure = session?.requestId && cookie && (await findDisabledReason(goToSocialSession(c, cookie)));
  if (!closure || !session.requestId) return;
  c.set("requestId", session.requestId);
  forgetPerson(c);
  const statements = [noteClosure(session.userId, closure), ...takeBack(session.requestId, disabledAccount(closure))];
  await transact(databaseOf(c.env), statements, { repeatable: true });
}
