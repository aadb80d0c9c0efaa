import { type SQL, sql } from "drizzle-orm";
import type { Term } from "../db/statements.ts";
import { hash } from "../lib/crypto.ts";
import { foldEmail } from "../lib/text.ts";
import type { erasures } from "../store/schema.ts";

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
