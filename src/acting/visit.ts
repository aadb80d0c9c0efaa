import { type SQL, sql } from "drizzle-orm";
import { Failure } from "../contract/errors.ts";
import type { OwnApp, Report } from "../contract/vocabulary.ts";
import { type Bearer, whoIs } from "../gotosocial/api.ts";
import type { GoToSocial } from "../gotosocial/client.ts";
import { beginSession, redeem, registerApp, revoke, type Scope, takeCode } from "../gotosocial/private-session.ts";
import { presentHandOff, type WaitingApp } from "../gotosocial/session.ts";
import type { StoredApp } from "../users/own-app.ts";
import { forgetVisit } from "../users/visits.ts";

/** One request's use of private sessions, and what D1 has yet to hear of it. */
export interface Visit {
  /** Of its row in `visits`. */
  id: string;
  gts: GoToSocial;
  registered?: OwnApp;
  mayHaveLeftToken?: boolean;
}

/** A private session in which a hand-off has been presented. */
export interface Entry {
  session: WaitingApp;
  app: OwnApp;
  /** If not, GoToSocial waits for a name. */
  isKnown: boolean;
}

/** Does `work` with the Worker's app, and once more with a new one if GoToSocial has forgotten the session or that. */
export async function withOwnApp<Result>(
  visit: Visit,
  { clientId, clientSecret }: StoredApp,
  work: (app: OwnApp, isSecondTry: boolean) => Promise<Result>,
): Promise<Result> {
  const withNewApp = async (isSecondTry: boolean): Promise<Result> => {
    visit.registered = await registerApp(visit.gts);
    return work(visit.registered, isSecondTry);
  };
  if (!clientId || !clientSecret) return withNewApp(false);
  try {
    return await work({ clientId, clientSecret }, false);
  } catch (error) {
    // It answers alike for both.
    if (!(error instanceof Failure && error.reason === "session_lost")) throw error;
    return withNewApp(true);
  }
}

/** `anotherCode` is for a second try. */
export function enterPrivately(
  visit: Visit,
  scopes: Scope[],
  first: StoredApp & { code: string },
  anotherCode: () => Promise<string>,
): Promise<Entry> {
  return withOwnApp(visit, first, async (app, isSecondTry) => {
    const code = isSecondTry ? await anotherCode() : first.code;
    const session = await beginSession(visit.gts, app.clientId, scopes);
    return { session, app, isKnown: (await presentHandOff(session, code)) !== "new_user" };
  });
}

/** Does `work` with a token for whoever the session is signed in as, and revokes that whatever happens. */
export async function withToken<Result>(
  visit: Visit,
  { session, app }: Pick<Entry, "session" | "app">,
  work: (report: Report, bearer: Bearer) => Promise<Result>,
): Promise<Result> {
  const code = await takeCode(session);
  const earlier = visit.mayHaveLeftToken;
  visit.mayHaveLeftToken = true;
  const bearer = await redeem(visit.gts, app, code);
  try {
    return await work(await whoIs(bearer), bearer);
  } finally {
    if (await revoke(bearer, app)) visit.mayHaveLeftToken = earlier;
  }
}

/** For the next batch, once no private session is open. A visit that stays in D1 is tidied by the scheduled job. */
export function recordsOf({ id, registered: app, mayHaveLeftToken }: Visit): SQL[] {
  return [
    ...(app ? [sql`replace into own_app values (1, ${app.clientId}, ${app.clientSecret})`] : []),
    ...(mayHaveLeftToken ? [] : [forgetVisit(id)]),
  ];
}
