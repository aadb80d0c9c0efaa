import { ACTING_SUBREQUESTS, actAs } from "../acting/act-as.ts";
import type { Work } from "../acting/work.ts";
import type { Statement } from "../db/statements.ts";
import { asFailure } from "../failure.ts";
import { clearCaches, listAdmins } from "../gotosocial/staff.ts";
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
export async function askForAdmins({ db, origin, budget }: Work, plan: Planned[], actor?: string): Promise<Answer> {
  const isWaiting = plan.some(({ appliedRole }) => appliedRole);
  let refusal: string | undefined;
  let hasAnswered = false;
  for (const each of plan.filter(mayBeAdmin).sort((a, b) => doubtOf(a) - doubtOf(b))) {
    const { username, userId, externalId, status, originEmail } = each;
    if (!externalId || budget.left < ASKING_SUBREQUESTS) continue;
    try {
      const admins = await actAs(
        db,
        origin,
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
      if (admins)
        return {
          notes: noteAdmins(
            admins,
            plan.map(({ username }) => username),
          ),
        };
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

/** Someone whose account was closed is asked last, since only that shows it to be open again. */
function doubtOf({ closure, originRole, status, role }: Planned): number {
  return (
    8 * Number(!!closure) +
    4 * Number(originRole !== "admin") +
    2 * Number(status !== "confirmed") +
    Number(role !== "admin")
  );
}

function mayBeAdmin({ originRole, appliedRole, role }: Planned): boolean {
  return originRole !== "user" || appliedRole === "admin" || role === "admin";
}
