import { and, eq, isNull, sql } from "drizzle-orm";
import type { Cause } from "../contract/vocabulary.ts";
import { MINUTE } from "../lib/time.ts";
import type { Target } from "../rules/users.ts";
import type { Statement } from "./database.ts";
import { endings } from "./schema.ts";

/** GoToSocial lists no codes, and one lasts ten minutes. */
const CODES_EXPIRE = 11 * MINUTE;

/** A revocation is written with the change that calls for it, before it is tried. It replaces any earlier one. */
export function queueRevocation({ username, externalId, email }: Target, cause: Cause, actor?: string): Statement {
  const now = Date.now();
  const fresh = { spareFrom: null, sweptAt: null, failure: null };
  const set = { externalId, email, cause, actor: actor ?? null, owedAt: now, dueAt: now, ...fresh };
  return (orm) =>
    orm
      .insert(endings)
      .values({ username: username ?? "", ...set })
      .onConflictDoUpdate({ target: endings.username, set });
}

/** For a sign-in that is admitted. One more run then revokes the tokens that came before it. */
export function spareLaterTokens(username: string, now: number): Statement {
  const dueAt = sql`min(${endings.dueAt}, max(${now}, ${endings.owedAt} + ${CODES_EXPIRE}))`;
  return (orm) =>
    orm
      .update(endings)
      .set({ spareFrom: now, dueAt })
      .where(and(eq(endings.username, username), isNull(endings.spareFrom)));
}

/** GoToSocial now knows the account by another external id. */
export function redirectRevocation(username: string, externalId: string): Statement {
  return (orm) => orm.update(endings).set({ externalId }).where(eq(endings.username, username));
}
