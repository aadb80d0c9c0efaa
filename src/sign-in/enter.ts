import type { Context } from "../context.ts";
import { type Database, databaseOf } from "../db/database.ts";
import { asFailure } from "../failure.ts";
import { CONSENT_PATH, type SignedIn, type WaitingApp } from "../gotosocial/origin.ts";
import { log } from "../log.ts";
import { openSession } from "../session/session.ts";
import { type Admitted, abandon, provision, type SignIn } from "../users/admission/provision.ts";
import { handOff } from "./hand-off.ts";
import { unparkOriginCookie } from "./origin-cookie.ts";

/** Lets a person in whom the provider has vouched for: here, and at GoToSocial if an app is waiting. */
export async function enter(
  c: Context,
  signIn: SignIn,
  app: WaitingApp | undefined,
  idToken?: string,
): Promise<Response | "needs_name"> {
  const work = admitAndHandOff(c, databaseOf(c.env), signIn, app);
  // Closing the tab must not cut the work off between a hand-off and its refusal.
  c.executionCtx.waitUntil(work.catch(() => undefined));
  const result = await work;

  const outcome = result === "needs_name" ? result : result.admission;
  log("info", "sign_in", { outcome, ...c.var.signIn, appWaiting: app !== undefined, requestId: signIn.requestId });
  if (result === "needs_name") return result;

  await openSession(c, result.user, { provider: signIn.provider.id, idToken, noApp: !app });
  unparkOriginCookie(c);
  for (const cookie of result.cookies) c.header("Set-Cookie", cookie, { append: true });
  return c.redirect(app ? CONSENT_PATH : "/auth/account");
}

async function admitAndHandOff(
  c: Context,
  db: Database,
  signIn: SignIn,
  app: WaitingApp | undefined,
): Promise<(Admitted & { cookies: SignedIn }) | "needs_name"> {
  try {
    const admitted = await provision(db, signIn, app !== undefined);
    if (typeof admitted === "string") return "needs_name";
    c.set("signIn", { provider: signIn.provider.id, user: admitted.user.id });
    const cookies = app ? await handOff(db, app, signIn, admitted) : [];
    return cookies === "needs_name" ? cookies : { ...admitted, cookies };
  } catch (error) {
    const failure = asFailure(error);
    // A batch that seemed to fail may have taken effect.
    const mayBeAdmitted = c.var.signIn?.user !== undefined || failure.code === "storage_unavailable";
    if (mayBeAdmitted) await abandon(db, signIn, failure).catch(() => undefined);
    throw error;
  }
}
