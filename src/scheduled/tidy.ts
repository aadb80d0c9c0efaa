import { sql } from "drizzle-orm";
import * as v from "valibot";
import { ACTING_SUBREQUESTS, actAs } from "../acting/act-as.ts";
import type { Work } from "../acting/work.ts";
import { asFailure } from "../contract/errors.ts";
import { transact } from "../db/database.ts";
import { invalidateToken, listTokens } from "../gotosocial/api.ts";
import { APP_NAME } from "../gotosocial/private-session.ts";
import { log } from "../lib/log.ts";
import { DAY } from "../lib/time.ts";

const Due = v.object({ externalId: v.string(), userId: v.nullable(v.string()) });

/** Ends a token that a private session, cut off, may have left alive. */
export async function tidyVisit({ db, gts, budget }: Work): Promise<void> {
  if (budget.left < ACTING_SUBREQUESTS + 8) return;
  const now = Date.now();
  const [due] = await transact(db, [
    sql`update visits set due_at = ${now} + min(${now} - began_at, ${DAY})
      where id = (select id from visits where due_at <= ${now} order by due_at)
      returning external_id as externalId, (select id from users where subject = external_id) as userId`,
  ]);
  if (!v.is(Due, due)) return;
  try {
    const mandate = { purpose: "to end a token of its own", scopes: ["write:accounts" as const] };
    await actAs(db, gts, { ...due, username: null, email: null }, mandate, async (bearer) => {
      const own = (await listTokens(bearer)).filter(({ name }) => name === APP_NAME);
      // The newest is the one in use.
      for (const { id } of own.slice(1, 1 + budget.left - 5)) await invalidateToken(bearer, id);
    });
  } catch (error) {
    const { reason, message } = asFailure(error);
    if (reason !== "unknown_user") return log("warn", "not_tidied", { detail: message });
  }
  await transact(db, [sql`delete from visits where external_id = ${due.externalId} and began_at < ${now}`]);
}
