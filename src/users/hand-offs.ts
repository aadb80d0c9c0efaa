import { type SQL, sql } from "drizzle-orm";
import { OWN_PREFIX } from "../contract/vocabulary.ts";
import type { Term } from "../db/statements.ts";
import { hash, randomToken } from "../lib/crypto.ts";
import { MINUTE } from "../lib/time.ts";

/** GoToSocial links by address whomever it does not know. With one that nobody can have, only the external id matches. */
export const NO_ADDRESS: SQL = sql`(hex(randomblob(16)) || '@hand-off.invalid')`;

export interface Code {
  code: string;
  codeHash: string;
}

export function newExternalId(): string {
  return OWN_PREFIX + crypto.randomUUID();
}

export async function newCode(): Promise<Code> {
  const code = randomToken();
  return { code, codeHash: await hash(code) };
}

/** Stores what GoToSocial can fetch once with the code, if `source` ("from ... where ...") yields a row. */
export function storeHandOff(
  { codeHash, externalId, email, role = "user" }: { codeHash: Term; externalId: Term; email: Term; role?: Term },
  now: Term<number> = Date.now(),
  source: SQL = sql`where true`,
): SQL {
  return sql`insert into hand_offs (code_hash, subject, email, role, expires_at)
    select ${codeHash}, ${externalId}, ${email}, ${role}, ${now} + ${MINUTE} ${source} on conflict do nothing`;
}
