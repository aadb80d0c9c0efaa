import type { Role } from "../../db/vocabulary.ts";

/** Why a difference of roles is listed, but not to be applied by a machine. */
export const HOLDS = ["unconfirmed", "blocked", "no_groups_claim", "last_admin"] as const;
export type Hold = (typeof HOLDS)[number];

/** The arguments with which `gotosocial` gives an account a role. */
export function roleArguments({ username, role }: { username: string; role: Role }): string[] {
  return ["admin", "account", role === "admin" ? "promote" : "demote", "--username", username];
}
