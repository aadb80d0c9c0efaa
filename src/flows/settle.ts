import { Failure } from "../contract/errors.ts";
import type { Owner, Settled } from "../contract/reconcile.ts";
import { unconfirmAccount } from "../store/accounts.ts";
import { type Database, retryOnChange, type Statement, write } from "../store/database.ts";
import { OPERATOR, recordEvent } from "../store/events.ts";
import { forgetReport, holdName, readAccountOwner, startAfresh } from "../store/settle.ts";
import { endSessions } from "../store/users.ts";

/**
 * GoToSocial has another account under a name than the one that D1 knew, and the operator says whose it is. With no
 * `owner`, this only tells what D1 knows.
 */
export function settleAccount(db: Database, username: string, owner?: Owner): Promise<Settled> {
  return retryOnChange(async () => {
    const { facts, unchanged } = await readAccountOwner(db, username);
    if (!facts) throw new Failure("not_found", "No account with that username is known here.");
    if (!owner) return facts;

    const userId = facts.user?.id;
    const detail = `${username} is ${owner === "same" ? "still the same person's" : "now another person's"}`;
    await write(db, "settle.save", [
      unchanged,
      recordEvent({ kind: "account_settled", userId, actor: OPERATOR, detail }),
      forgetReport(username),
      ...changesFor(owner, username, userId),
    ]);
    return facts;
  });
}

function changesFor(owner: Owner, username: string, userId: string | undefined): Statement[] {
  if (owner === "same") return userId ? [unconfirmAccount(userId)] : [];
  return [...holdName(username), ...(userId ? [endSessions(userId), ...startAfresh(userId)] : [])];
}
