import { getTableColumns, type SQL, sql } from "drizzle-orm";
import { Failure } from "../contract/errors.ts";
import { type Database, select } from "../db/database.ts";
import { related } from "../db/fields.ts";
import { foldEmail } from "../lib/text.ts";
import type { Identity, User } from "../rules/users.ts";
import { accounts, identities, users } from "../store/schema.ts";

export type { Identity, User };

// These four are of use only inside statements.
const { originEmailFolded, legacyRole, leaseHolder, leaseEndsAt, unlinkedAt, passwordLinkAllowedAt, ...columns } =
  getTableColumns(users);

const fields = {
  ...columns,
  accounts: related(accounts, sql`user_id = users.id`),
  identities: related(identities, sql`user_id = users.id`),
};

/** In the order of their addresses. */
export async function usersWhere(db: Database, where: SQL, limit: number): Promise<User[]> {
  const rows = await select(db, fields, sql`from users where ${where} order by email limit ${limit}`);
  return rows.map(({ accounts: [account = null], ...user }) => ({
    ...user,
    username: account?.username ?? null,
    status: account?.status ?? null,
    provisional: !account || account.status === "reserved",
    account,
    originRole: account?.reportedRole ?? null,
    lastSignInAt: Math.max(0, ...user.identities.map(({ lastSignInAt }) => lastSignInAt ?? 0)) || null,
  }));
}

export async function userById(db: Database, id: string): Promise<User | undefined> {
  return (await usersWhere(db, sql`id = ${id}`, 1))[0];
}

/** A typed username or address, in the form in which D1 holds it. */
export function searchKey(typed: string): string {
  return foldEmail(typed).replace(/^@/, "");
}

/** By username, address or id. No two of those can be spelled alike. */
export async function userNamed(db: Database, name: string): Promise<User> {
  const key = searchKey(name);
  const named = sql`${users.id} in (
    select user_id from accounts where username = ${key}
    union all select id from users other where ${key} = other.id or ${key} = other.email or ${key} = other.origin_email_folded)`;
  const [user] = await usersWhere(db, named, 1);
  if (!user) throw new Failure("not_found", "No user has that username, address or id.");
  return user;
}
