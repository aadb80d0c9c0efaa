import { sql } from "drizzle-orm";
import type { Database } from "../../db/database.ts";
import { users } from "../../db/schema.ts";
import type { Role } from "../../db/vocabulary.ts";
import { type User, usersWhere } from "../directory.ts";
import type { Hold } from "./role-change.ts";

/** A user whose role at the provider is not their role in GoToSocial, which reads it only when it creates an account. */
export interface Drift {
  username: string;
  role: Role;
  originRole: Role | null;
  hold?: Hold;
}

const MOST_ADMINS = 2000;

export async function findDrift(db: Database): Promise<Drift[]> {
  const adminOnEitherSide = sql`${users.id} in (
    select user_id from identities where role = 'admin'
    union select user_id from accounts where reported_role = 'admin' or applied_role = 'admin'
    union select id from users other where origin_role = 'admin')`;
  const admins = await usersWhere(db, adminOnEitherSide, MOST_ADMINS);
  const drifting = admins.filter((user) => user.lastSignInAt && !user.provisional && user.role !== storedRole(user));

  // If every working admin is due to be demoted, the one who signed in last stays.
  const working = admins.filter((user) => storedRole(user) === "admin" && !user.blockedAt);
  const noneStays = working.every((user) => drifting.includes(user) && !holdOn(user));
  const last = noneStays ? working.toSorted((a, b) => (b.lastSignInAt ?? 0) - (a.lastSignInAt ?? 0))[0] : undefined;

  return drifting.flatMap((user) => {
    const { username, role, originRole } = user;
    return username ? { username, role, originRole, hold: user === last ? "last_admin" : holdOn(user) } : [];
  });
}

/** The role in GoToSocial's database, as far as is known. */
function storedRole({ account }: User): Role | null {
  if (!account) return null;
  return (account.appliedAt ?? 0) > (account.reportedAt ?? 0) ? account.appliedRole : account.reportedRole;
}

function holdOn(user: User): Hold | undefined {
  if (user.status !== "confirmed") return "unconfirmed";
  if (user.role === "admin") return user.blockedAt ? "blocked" : undefined;
  // A claim that went missing by mistake looks just like having left every group.
  return user.identities.every(({ groupsSeen }) => groupsSeen) ? undefined : "no_groups_claim";
}
