import { type SQL, sql } from "drizzle-orm";
import { hash, randomToken } from "../crypto.ts";
import { type Database, insertFrom, type Statement } from "../db/database.ts";
import { handOffs } from "../db/schema.ts";
import { OWN_SUBJECT, type Role } from "../db/vocabulary.ts";
import { MINUTE } from "../time.ts";

const LIFETIME = MINUTE;

/** Of the row in `users`: any admin identity makes an admin. */
export const roleOfUser: SQL<Role> = sql`
  iif(exists (select 1 from identities where identities.user_id = users.id and identities.role = 'admin'), 'admin', 'user')`;

export function newSubject(): string {
  return OWN_SUBJECT + crypto.randomUUID();
}

/** A code that GoToSocial can exchange once for this user, and the statement that stores it. */
export async function prepareHandOff(db: Database, userId: SQL | string): Promise<{ code: string; store: Statement }> {
  const code = randomToken();
  const store = insertFrom(
    db,
    handOffs,
    {
      codeHash: await hash(code),
      subject: sql`subject`,
      email: sql`origin_email`,
      role: roleOfUser,
      expiresAt: Date.now() + LIFETIME,
    },
    sql`from users where id = ${userId} and blocked_at is null`,
  );
  return { code, store };
}
