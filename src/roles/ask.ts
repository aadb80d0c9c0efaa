import { ACTING_SUBREQUESTS, actAs } from "../acting/act-as.ts";
import type { Work } from "../acting/work.ts";
import { asFailure } from "../contract/errors.ts";
import type { Statement } from "../db/statements.ts";
import { clearCaches, listAdmins } from "../gotosocial/api.ts";
import { noteAdmins } from "../users/account.ts";
import type { Planned } from "../users/roles/plan.ts";

/** Of one try, with its two calls, and the three batches that follow the last. */
export const ASKING_SUBREQUESTS = ACTING_SUBREQUESTS + 5;

interface Answer {
  /** Absent if nobody who could be asked is an admin. */
  notes?: Statement[];
  failure?: string;
}

/** Asks GoToSocial who its admins are, in the name of whoever is likeliest to be one. */
export async function askForAdmins({ db, gts, budget }: Work, plan: Planned[], actor?: string): Promise<Answer> {
  const isWaiting = plan.some(({ appliedRole }) => appliedRole);
  const names = plan.map(({ username }) => username);
  let refusal = "No admin is known in whose name to ask.";
  let hasAnswered = false;
  for (const each of plan.filter(mayBeAdmin).sort((a, b) => doubtOf(a) - doubtOf(b))) {
    const { username, userId, externalId, status, originEmail } = each;
    if (!externalId || budget.left < ASKING_SUBREQUESTS) continue;
    try {
      const admins = await actAs(
        db,
        gts,
        { username, userId, externalId, email: status === "imported" ? originEmail : null },
        {
          purpose: "to list the admins",
          actor,
          scopes: ["admin:read:accounts", ...(isWaiting ? ["admin:write" as const] : [])],
        },
        async (bearer, { role }) => {
          if (role !== "admin") return undefined;
          if (isWaiting) await clearCaches(bearer);
          return listAdmins(bearer);
        },
      );
      if (admins) return { notes: noteAdmins(admins, names) };
      hasAnswered = true;
    } catch (error) {
      const { code, message } = asFailure(error);
      // Any other is no fault of this account's, and the next would fare no better.
      if (code !== "not_allowed" && code !== "account_mismatch") return { failure: message };
      refusal = message;
    }
  }
  return { failure: hasAnswered ? undefined : refusal };
}

/** Each doubt outweighs all that follow it. A closed account is still tried, since it may be open again. */
function doubtOf({ closure, originRole, status, role }: Planned): number {
  const doubts = [closure, originRole !== "admin", status !== "confirmed", role !== "admin"];
  return doubts.reduce<number>((sum, doubt) => 2 * sum + (doubt ? 1 : 0), 0);
}

function mayBeAdmin({ originRole, appliedRole, role }: Planned): boolean {
  return originRole !== "user" || appliedRole === "admin" || role === "admin";
}
