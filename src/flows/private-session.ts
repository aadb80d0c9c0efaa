import { asFailure } from "../contract/errors.ts";
import { DISABLED_REASONS, isOneOf, type OwnApp, type Report } from "../contract/vocabulary.ts";
import { type AppToken, type Bearer, invalidateToken, listTokens, whoIs } from "../gotosocial/api.ts";
import type { GoToSocial } from "../gotosocial/client.ts";
import {
  APP_NAME,
  beginSession,
  redeem,
  registerApp,
  revoke,
  type Scope,
  takeCode,
} from "../gotosocial/private-session.ts";
import { type GoToSocialSession, presentHandOff, type WaitingApp } from "../gotosocial/session.ts";
import { log } from "../lib/log.ts";
import { accountMismatch } from "../rules/refusals.ts";
import { compareAccount, needsNewExternalId, type Target } from "../rules/users.ts";
import {
  confirmAccount,
  dropProvisional,
  noteDisabled,
  noteReport,
  readNameHolder,
  unconfirmAccount,
} from "../store/accounts.ts";
import { type Database, retryOnChange, type Statement, write } from "../store/database.ts";
import { recordEvent } from "../store/events.ts";
import {
  forgetPrivateSession,
  forgetPrivateSessionsOf,
  leaseCutOffSession,
  newCode,
  newExternalId,
  notePrivateSession,
  storeApp,
  storeHandOff,
  writeAndReadApp,
} from "../store/hand-offs.ts";
import { redirectRevocation } from "../store/revocations.ts";
import { setExternalId } from "../store/users.ts";
import type { Work } from "./work.ts";

// A private session is a GoToSocial session whose cookie only the Worker holds. No browser can use what it opens.

/** The most that one `actAs` spends, beside what its work does. It usually takes 7 fetches and 2 queries. */
export const ACTING_COST = { fetches: 12, queries: 5 } as const;

/** One request's use of private sessions, and what D1 has yet to hear of it. */
export interface PrivateSession {
  id: string;
  gts: GoToSocial;
  /** The Worker's app, if that had to be registered. */
  registered?: OwnApp;
  mayHaveLeftToken?: boolean;
}

/** A private session, once it is open at GoToSocial. */
export interface Opened {
  session: WaitingApp;
  app: OwnApp;
}

export interface Purpose {
  /** For the event log, as in "to list their apps". */
  description: string;
  actor?: string;
  /** Beside `read:accounts`, which tells whose account it is. */
  scopes?: Scope[];
}

/** Opens a session for `work`, ready for a hand-off. */
export function inPrivate<Result>(
  own: PrivateSession,
  storedApp: OwnApp | null,
  scopes: Scope[],
  work: (opened: Opened, isSecondTry: boolean) => Promise<Result>,
): Promise<Result> {
  return withOwnApp(own, storedApp, async (app, isSecondTry) =>
    work({ app, session: await beginSession(own.gts, app.clientId, ["read:accounts", ...scopes]) }, isSecondTry),
  );
}

/** Does `work`, and once more with a new app if GoToSocial has forgotten the session or the app. */
export async function withOwnApp<Result>(
  own: PrivateSession,
  storedApp: OwnApp | null,
  work: (app: OwnApp, isSecondTry: boolean) => Promise<Result>,
): Promise<Result> {
  try {
    if (storedApp) return await work(storedApp, false);
  } catch (error) {
    // GoToSocial answers alike for both.
    if (asFailure(error).reason !== "session_lost") throw error;
  }
  own.registered = await registerApp(own.gts);
  return work(own.registered, storedApp !== null);
}

/** Does `work` with a token for whoever the session is signed in as, and revokes that token whatever happens. */
export async function withToken<Result>(
  own: PrivateSession,
  { session, app }: { session: GoToSocialSession; app: OwnApp },
  work: (report: Report, bearer: Bearer) => Promise<Result>,
): Promise<Result> {
  const code = await takeCode(session);
  const earlier = own.mayHaveLeftToken;
  own.mayHaveLeftToken = true;
  const bearer = await redeem(own.gts, app, code);
  try {
    return await work(await whoIs(bearer), bearer);
  } finally {
    if (await revoke(bearer, app)) own.mayHaveLeftToken = earlier;
  }
}

/** For the next batch, once no private session is open. A record that stays in D1 is left to `revokeLeftToken`. */
export function closingStatements({ id, registered, mayHaveLeftToken }: PrivateSession): Statement[] {
  return [...(registered ? [storeApp(registered)] : []), ...(mayHaveLeftToken ? [] : [forgetPrivateSession(id)])];
}

/**
 * Does `work` as someone who is not present. It logs that, checks whose account has opened, keeps what GoToSocial says
 * of it, and revokes the token. It never creates an account.
 */
export async function actAs<Result>(
  { db, gts }: Pick<Work, "db" | "gts">,
  target: Target,
  { description, actor, scopes = [] }: Purpose,
  work: (bearer: Bearer, report: Report) => Promise<Result>,
): Promise<Result> {
  const { externalId, username, userId, email } = target;
  const own: PrivateSession = { id: crypto.randomUUID(), gts };
  const handOff = { externalId, email, role: "user" } as const;
  const learned: Statement[] = [];
  try {
    let code = await newCode();
    const app = await writeAndReadApp(db, "private-session.begin", [
      recordEvent({ kind: "acted_for", userId, actor, detail: description }),
      notePrivateSession(own.id, externalId),
      storeHandOff(code, handOff),
    ]);
    const opened = await inPrivate(own, app, scopes, async (opened, isSecondTry) => {
      if (isSecondTry) {
        code = await newCode();
        await write(db, "private-session.begin", [storeHandOff(code, handOff)]);
      }
      if ((await presentHandOff(opened.session, code.code)) === "new_user") throw accountMismatch("unknown_user");
      return opened;
    });
    return await withToken(own, opened, async (report, bearer) => {
      const match = compareAccount(target, report);
      if (match !== "same") {
        if (userId) await disownAccount(db, { id: userId, username, externalId }, report.username);
        throw accountMismatch(match, username);
      }
      learned.push(...(userId && email ? confirmAccount(userId, report) : noteReport(report)));
      return work(bearer, report);
    });
  } catch (error) {
    const { reason = "" } = asFailure(error);
    if (userId && isOneOf(DISABLED_REASONS, reason)) learned.push(noteDisabled(userId, reason));
    throw error;
  } finally {
    await write(db, "private-session.end", [...learned, ...closingStatements(own)], { repeatable: true });
  }
}

/**
 * The user's hand-off has opened an account that is not theirs, and GoToSocial now knows that account by their external
 * id. Its owner takes the id over, if they are here. The user gets a new id or, if provisional, is dropped.
 */
export function disownAccount(
  db: Database,
  user: { id: string; username: string | null; externalId: string },
  openedName?: string,
): Promise<void> {
  const { id, externalId } = user;
  const otherName = openedName === user.username ? undefined : openedName;
  return retryOnChange(async () => {
    const holder = otherName ? await readNameHolder(db, otherName) : undefined;
    const ownerId = holder?.facts && holder.facts.status !== "reserved" ? holder.facts.userId : null;
    await write(db, "accounts.disown", [
      ...(holder ? [holder.unchanged] : []),
      ...(needsNewExternalId(externalId, ownerId) ? [setExternalId(id, newExternalId())] : []),
      ...(ownerId ? [setExternalId(ownerId, externalId), unconfirmAccount(ownerId)] : []),
      ...(otherName ? [redirectRevocation(otherName, externalId)] : []),
      unconfirmAccount(id),
      ...dropProvisional(user),
    ]);
  });
}

/**
 * The user's tokens, newest first, without the one in use. Anyone can name an app as ours is named, so no other is
 * left out. `createdAt` is by the Worker's clock: the token in use shows how far GoToSocial's is off.
 */
export async function* tokensOf(bearer: Bearer): AsyncGenerator<AppToken> {
  let page = await listTokens(bearer);
  const inUse = page.find(({ name }) => name === APP_NAME);
  const skew = inUse ? inUse.createdAt - bearer.grantedAt : 0;
  for (; page.length > 0; page = await listTokens(bearer, page.at(-1)?.id)) {
    for (const token of page) if (token !== inUse) yield { ...token, createdAt: token.createdAt - skew };
  }
}

/** For the scheduled job: revokes a token that one private session, cut off, may have left alive. */
export async function revokeLeftToken(work: Work): Promise<void> {
  const { db, budget } = work;
  if (budget.fetches < ACTING_COST.fetches + 4 || budget.queries < ACTING_COST.queries + 2) return;
  const now = Date.now();
  const due = await leaseCutOffSession(db, now);
  if (!due) return;
  try {
    const purpose: Purpose = { description: "to end a token of its own", scopes: ["write:accounts"] };
    await actAs(work, { ...due, username: null, accountId: null, email: null }, purpose, async (bearer) => {
      // The newest is the one in use, and revoking that takes up to two fetches.
      const [, ...left] = (await listTokens(bearer)).filter(({ name }) => name === APP_NAME);
      for (const { id } of left.slice(0, budget.fetches - 2)) await invalidateToken(bearer, id);
    });
  } catch (error) {
    const { reason, message } = asFailure(error);
    if (reason !== "unknown_user") return log("warn", "not_tidied", { detail: message });
  }
  await write(db, "private-session.forget", [forgetPrivateSessionsOf(due.externalId, now)]);
}
