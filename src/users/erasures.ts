import { type SQL, sql } from "drizzle-orm";
import { hash } from "../crypto.ts";
import type { erasures } from "../db/schema.ts";
import type { Term } from "../db/statements.ts";
import { foldEmail } from "../email.ts";

export type Erasure = typeof erasures.$inferSelect;

/** The issuer stays readable, so that the erasure can follow a provider that moves. */
export async function identityErasure(issuer: string, subject: string): Promise<Erasure> {
  return { issuer, hash: await hash(subject) };
}

export async function emailErasure(address: string): Promise<Erasure> {
  return { issuer: "", hash: await hash(foldEmail(address)) };
}

export function isErasedIdentity(issuer: Term, subjectHash: Term): SQL {
  return sql`exists (select 1 from erasures where issuer = ${issuer} and hash = ${subjectHash})`;
}

export function isErasedEmail(addressHash: Term): SQL {
  return isErasedIdentity(sql`''`, addressHash);
}
