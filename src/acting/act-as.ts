import { sql } from "drizzle-orm";
import * as v from "valibot";
import { asFailure, Failure } from "../contract/errors.ts";
import { DISABLED_REASONS, isOneOf, type Report } from "../contract/vocabulary.ts";
import { type Database, transact } from "../db/database.ts";
import type { Statement } from "../db/statements.ts";
import type { Bearer } from "../gotosocial/api.ts";
import type { GoToSocial } from "../gotosocial/client.ts";
import type { Scope } from "../gotosocial/private-session.ts";
import { confirm, disown, noteClosure, noteReport } from "../users/account.ts";
import type { User } from "../users/directory.ts";
import { record } from "../users/events.ts";
import { NO_ADDRESS, newCode, storeHandOff } from "../users/hand-offs.ts";
import { fromOwnApp, StoredApp } from "../users/own-app.ts";
import { noteVisit } from "../users/visits.ts";
import { enterPrivately, recordsOf, type Visit, withToken } from "./visit.ts";

/** The most subrequests of one `actAs`, beside those of its work. It usually takes 9. */
export const ACTING_SUBREQUESTS = 15;

/** Someone who is not present, and the account that their hand-off must open. */
export interface Absentee {
  externalId: string;
  /** Null takes whichever account GoToSocial knows by that id. */
  username: string | null;
  userId: string | null;
  /** Only for an imported user, whom GoToSocial may not know by their id yet. */
  email: string | null;
}

export interface Mandate {
  /** For the event log. */
  purpose: string;
  actor?: string;
  /** Beside `read:accounts`, which tells whose account it is. */
  scopes?: Scope[];
}

/** Nothing for a provisional user: acting for them could only create an account, or take one over. */
export function absenteeOf({ id, externalId, username, status, originEmail, provisional }: User): Absentee | undefined {
  return provisional
    ? undefined
    : { externalId, username, userId: id, email: status === "imported" ? originEmail : null };
}

/**
 * Does `work` as that person, in a private session. It logs that, checks whose account has opened, keeps GoToSocial's
 * word on it, and revokes the token. It never creates an account.
 */
export async function actAs<Result>(
  db: Database,
  gts: GoToSocial,
  { externalId, username, userId, email }: Absentee,
  { purpose, actor, scopes = [] }: Mandate,
  work: (bearer: Bearer, report: Report) => Promise<Result>,
): Promise<Result> {
  const visit: Visit = { id: crypto.randomUUID(), gts };
  const user = userId && { id: userId, username, externalId };
  const learned: Statement[] = [];

  async function handOff(...first: Statement[]): Promise<StoredApp & { code: string }> {
    const { code, codeHash } = await newCode();
    const [app] = await transact(db, [
      ...first,
      storeHandOff({ codeHash, externalId, email: email ?? NO_ADDRESS }),
      sql`select ${fromOwnApp}`,
    ]);
    return { ...v.parse(StoredApp, app), code };
  }

  try {
    const first = await handOff(
      record({ kind: "acted_for", userId, actor, detail: purpose }),
      noteVisit(visit.id, externalId),
    );
    const entry = await enterPrivately(visit, ["read:accounts", ...scopes], first, async () => (await handOff()).code);
    if (!entry.isKnown) throw mismatch("GoToSocial does not recognise this user.").because("unknown_user");
    return await withToken(visit, entry, (report, bearer) => {
      if (username !== null && report.username !== username) {
        if (user) learned.push(...disown(user, report.username));
        throw mismatch("GoToSocial opened an account that is not this user's.");
      }
      learned.push(...(user && email ? confirm(user, report) : noteReport(report)));
      return work(bearer, report);
    });
  } catch (error) {
    const { reason } = asFailure(error);
    if (userId && reason && isOneOf(DISABLED_REASONS, reason)) learned.push(noteClosure(userId, reason));
    throw error;
  } finally {
    await transact(db, [...learned, ...recordsOf(visit)], { repeatable: true });
  }
}

export function mismatch(what: string): Failure {
  return new Failure("account_mismatch", `${what} Import its users again, with oidc-link-existing on.`);
}
