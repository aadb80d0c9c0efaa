import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { FAILINGS, type Role } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { firstThatHolds, listOf, wordsOf } from "../../db/statements.ts";
import { roleBasisOf } from "../admission/applicant.ts";
import type { User } from "../directory.ts";
import { coverageIn, withChecks } from "../leaving/coverage.ts";

// The one rule for who is an admin: someone who is not blocked, and has an identity whose word is `admin`.

/**
 * What a provider's last claims for an identity come to, under today's settings. A user's word is the first of these
 * that any of their identities has, so one doubt is enough to hold a demotion.
 */
export const WORDS = ["admin", "was_admin", "outdated", "no_groups", "lapsed", "user", "no_provider"] as const;
export type Word = (typeof WORDS)[number];

/** When its provider last spoke of an identity. The first release kept only the sign-in. */
export const heardAt: SQL = sql`coalesce(heard_at, last_sign_in_at)`;

/** Of a row in `withChecks`. */
export function wordIn(providers: readonly ProviderSettings[]): SQL {
  const isAt = (some: readonly ProviderSettings[]): SQL => sql`issuer in ${listOf(some.map(({ issuer }) => issuer))}`;
  const naming = providers.filter(({ adminGroups, adminEmails }) => adminGroups.length + adminEmails.length > 0);
  const byGroup = naming.length > 0 ? naming.filter(({ adminGroups }) => adminGroups.length > 0) : providers;
  const isCurrent = sql`issuer || role_basis in ${listOf(providers.map((each) => each.issuer + roleBasisOf(each)))}`;
  return firstThatHolds<Word>(
    [
      [sql`not ${isAt(providers)}`, "no_provider"],
      [sql`${coverageIn(providers)} in ${wordsOf(FAILINGS)}`, "lapsed"],
      // The first release kept no basis. Its admins stay, and its users are in doubt.
      [sql`role = 'admin' and role_basis is not null and not ${isCurrent}`, "was_admin"],
      [sql`role = 'admin' and groupless_since is null`, "admin"],
      // A provider that makes no admins casts no doubt on the word of one that does.
      [sql`${naming.length > 0} and not ${isAt(naming)}`, "user"],
      // A claim that went missing by mistake looks just like having left every group.
      [sql`role = 'admin' or (not groups_seen and ${isAt(byGroup)})`, "no_groups"],
      [isCurrent, "user"],
    ],
    "outdated",
  );
}

const Keys = v.array(v.object({ issuer: v.string(), subject: v.string() }));

export type WithRole = User & { role: Role };

/** Gives users their role by the rule, and each of their identities too. */
export async function withRoles(
  db: Database,
  providers: readonly ProviderSettings[],
  users: User[],
): Promise<WithRole[]> {
  const ids = users.flatMap(({ id, identities }) => (identities.some(({ role }) => role === "admin") ? id : []));
  const query = sql`select issuer, subject from ${withChecks} where user_id in ${listOf(ids)} and ${wordIn(providers)} = 'admin'`;
  const admins = v.parse(Keys, await transact(db, ids.length > 0 ? [query] : []));
  const roleIf = (isAdmin: boolean): Role => (isAdmin ? "admin" : "user");
  return users.map((user) => {
    const identities = user.identities.map((each) => ({
      ...each,
      role: roleIf(admins.some(({ issuer, subject }) => issuer === each.issuer && subject === each.subject)),
    }));
    return { ...user, identities, role: roleIf(!user.blockedAt && identities.some(({ role }) => role === "admin")) };
  });
}

export async function withRole(db: Database, providers: readonly ProviderSettings[], user: User): Promise<WithRole> {
  const [ranked = { ...user, role: "user" }] = await withRoles(db, providers, [user]);
  return ranked;
}

/** The admin pages follow the identity that opened the session. The first release's sessions name only its provider. */
export function isAdminSession(
  { role, identities }: WithRole,
  providers: readonly ProviderSettings[],
  { provider, subject }: { provider: string; subject?: string },
): boolean {
  const issuer = providers.find(({ id }) => id === provider)?.issuer;
  const opening = identities.filter((each) => each.issuer === issuer && each.subject === (subject ?? each.subject));
  return role === "admin" && opening.some((each) => each.role === "admin");
}
