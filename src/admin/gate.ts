import { absenteeOf, actAs } from "../acting/act-as.ts";
import type { Work } from "../acting/work.ts";
import { settingsOf } from "../config/settings.ts";
import { CLOSURES, type Closure, isOneOf } from "../db/vocabulary.ts";
import { asFailure, Failure } from "../failure.ts";
import { closedAccount } from "../gotosocial/peer.ts";
import type { Visitor } from "../session/session.ts";
import { MINUTE } from "../time.ts";
import type { User } from "../users/directory.ts";
import { isAdminSession, withRole } from "../users/roles/rule.ts";

/** GoToSocial tells nobody when it closes an account, and a returning sign-in does not ask. */
const OPEN_FOR = 5 * MINUTE;

export async function requireAdmin(work: Work, { user, session }: Visitor): Promise<void> {
  const { providers } = settingsOf(work.env);
  if (!isAdminSession(await withRole(work.db, providers, user), providers, session)) {
    const advice = "An admin signs in again, with the provider that makes them one.";
    throw new Failure("not_allowed", `These pages are for OIDC_ADMIN_GROUPS and OIDC_ADMIN_EMAILS. ${advice}`).because(
      "not_admin",
    );
  }
  const closure = await closureOf(work, user);
  if (closure) throw closedAccount(closure).because("not_admin");
}

/** While GoToSocial does not answer, its last word stands: these pages are where an admin looks for the cause. */
async function closureOf({ db, origin }: Work, user: User): Promise<Closure | null | undefined> {
  const { reportedClosure, reportedAt } = user.account ?? {};
  const absentee = absenteeOf(user);
  if (reportedClosure || !absentee || Date.now() - (reportedAt ?? 0) < OPEN_FOR) return reportedClosure;
  return actAs(db, origin, absentee, { purpose: "to see that the account is open" }, async () => null).catch(
    (error) => {
      const { reason = "" } = asFailure(error);
      return isOneOf(CLOSURES, reason) ? reason : null;
    },
  );
}
