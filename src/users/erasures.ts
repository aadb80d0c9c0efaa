import { type SQL, sql } from "drizzle-orm";
import { hash } from "../crypto.ts";
import type { erasures } from "../db/schema.ts";
import { foldEmail } from "../email.ts";

export type Erasure = typeof erasures.$inferSelect;

/** The issuer stays readable, so that the erasure can follow a provider that moves. */
export async function identityErasure(issuer: string, subject: string): Promise<Erasure> {
  return { issuer, hash: await hash(subject) };
}

export async function emailErasure(address: string): Promise<Erasure> {
  return { issuer: "", hash: await hash(foldEmail(address)) };
}

export async function isErasedIdentity(issuer: string, subject: string): Promise<SQL> {
  return isRecorded(await identityErasure(issuer, subject));
}

export async function isErasedEmail(address: string): Promise<SQL> {
  return isRecorded(await emailErasure(address));
}

function isRecorded(erasure: Erasure): SQL {
  return sql`exists (select 1 from erasures where issuer = ${erasure.issuer} and hash = ${erasure.hash})`;
}
