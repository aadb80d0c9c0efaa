import { type SQL, sql } from "drizzle-orm";
import { CONFLICTS, type ImportRow, type RowResult } from "../contract/import.ts";
import { isOneOf } from "../contract/vocabulary.ts";
import { type Database, select, transact } from "../db/database.ts";
import { listOf, type Statement } from "../db/statements.ts";
import { foldEmail } from "../lib/text.ts";
import { accounts, events, identities, users } from "../store/schema.ts";
import { vacate } from "../users/account.ts";
import { OPERATOR, recordOrAbort } from "../users/actions/operator.ts";
import { rewindCursors } from "../users/allocation.ts";
import { type LinksByEmail, type Plan, planRow } from "./import-plan.ts";
import { type Survey, surveyOf } from "./import-survey.ts";
import { insertAll } from "./insert-all.ts";

export interface Import {
  rows: ImportRow[];
  /** Whose subjects the rows' `external_id` values are. */
  issuer?: string;
  dryRun?: boolean;
}

/** Writes all of the rows, or none if any is in conflict. A row that D1 already agrees with costs no write. */
export async function importRows(
  db: Database,
  { rows, issuer, dryRun }: Import,
  links: LinksByEmail,
): Promise<RowResult[]> {
  const survey = await surveyOf(rows, issuer ?? null);
  const [{ seen } = { seen: "[]" }] = await select(db, { seen: survey });
  const surveys: Survey[] = JSON.parse(seen);

  const claimed = new Set<string>();
  const plans = rows.flatMap((row, index): Plan | [] => {
    const found = surveys[index];
    if (!found) return [];
    const plan = planRow(row, found, links);
    if (plan.holder || plan.outcome === "vacated") return plan;
    const claims = [row.username, row.email && foldEmail(row.email), row.external_id, plan.userId];
    const keys = claims.flatMap((claim, kind) => (claim ? kind + claim : []));
    if (keys.some((key) => claimed.has(key))) return { outcome: "duplicate" };
    for (const key of keys) claimed.add(key);
    return plan;
  });

  const changed = plans.filter((plan) => plan.user ?? plan.account ?? plan.identity);
  if (!dryRun && changed.length > 0 && !plans.some(({ outcome }) => isOneOf(CONFLICTS, outcome))) {
    await transact(db, write(changed, issuer, sql`${survey} = ${seen}`));
  }
  return plans.map(({ outcome, holder }) => ({ outcome, holder }));
}

function write(plans: Plan[], issuer: string | undefined, isAsSurveyed: SQL): Statement[] {
  const all = <Key extends keyof Plan>(key: Key) => plans.flatMap((plan) => plan[key] ?? []);
  const linked = all("identity").map((identity) => ({ ...identity, issuer, role: "user", groupsSeen: false }));
  const moves = plans.flatMap(({ vacated, userId, account }) =>
    vacated
      ? { at: Date.now(), kind: "user_moved", userId, actor: OPERATOR, detail: `${vacated} to ${account?.username}` }
      : [],
  );
  return [
    recordOrAbort({ kind: "users_imported", issuer, detail: String(plans.length) }, isAsSurveyed),
    sql`delete from accounts where username in ${listOf(all("freed"))}`,
    rewindCursors(all("freed")),
    vacate(all("vacated")),
    insertAll(events, moves),
    sql`${insertAll(users, all("user"))} on conflict (id) do update set subject = excluded.subject,
      email = excluded.email, email_proven = excluded.email_proven, origin_email = excluded.origin_email,
      origin_email_folded = excluded.origin_email_folded, origin_role = excluded.origin_role`,
    sql`${insertAll(accounts, all("account"))} on conflict (username) do update set user_id = excluded.user_id,
      status = excluded.status, offered_at = null, reported_role = excluded.reported_role, reported_at = excluded.reported_at`,
    insertAll(identities, linked),
  ];
}
