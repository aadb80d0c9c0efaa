import { type SQL, sql } from "drizzle-orm";
import type { Role } from "../../contract/vocabulary.ts";
import { noteApplied } from "../account.ts";
import { record } from "../events.ts";

interface Run {
  username: string;
  userId: string | null;
  role: Role;
  failure?: string;
}

/** Keeps that GoToSocial's command line was run for an account. That is not yet GoToSocial's word. */
export function recordApplied({ username, userId, role, failure }: Run, actor: string): SQL[] {
  const event = record({
    kind: "role_applied",
    userId,
    actor,
    detail: userId ? role : `${role}: ${username}`,
    failure,
  });
  if (failure) return [event];
  return [
    event,
    noteApplied(username, role),
    sql`update demotions set applied_at = ${Date.now()} where username = ${username} and applied_at is null`,
  ];
}
