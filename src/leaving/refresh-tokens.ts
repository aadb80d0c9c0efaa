import { sql } from "drizzle-orm";
import * as v from "valibot";
import type { Work } from "../acting/work.ts";
import type { Bindings } from "../config/bindings.ts";
import { providersIn } from "../config/settings.ts";
import { transact } from "../db/database.ts";
import { seal, unseal } from "../lib/keys.ts";
import { revoke } from "../oidc/refresh.ts";

const Stored = v.array(v.object({ issuer: v.string(), subject: v.string(), token: v.string() }));

/** A revocation may first have to find the provider, and the request has other subrequests to make. */
const MOST_REVOKED = 2;
const REVOKING_SUBREQUESTS = 8;

export function sealToken(env: Bindings, subject: string, token: string): Promise<string> {
  return seal(env, `refresh ${subject}`, token);
}

export function unsealToken(env: Bindings, subject: string, sealed: string): Promise<string | undefined> {
  return unseal(env, `refresh ${subject}`, sealed);
}

/** Makes a change that may delete some of the user's refresh tokens, and revokes those at their providers. */
export async function revokingTokens<Result>(
  { env, db, budget }: Work,
  userId: string,
  change: () => Promise<Result>,
): Promise<Result> {
  const query = sql`select issuer, subject, token from identities join checks using (issuer, subject)
    where user_id = ${userId} and token is not null`;
  const read = async (): Promise<v.InferOutput<typeof Stored>> => v.parse(Stored, await transact(db, [query]));
  const before = await read();
  const result = await change();
  const kept = before.length > 0 ? await read().catch(() => before) : [];
  const gone = before.filter(
    ({ issuer, subject }) => !kept.some((each) => each.issuer === issuer && each.subject === subject),
  );
  await Promise.all(
    gone.slice(0, MOST_REVOKED).map(async ({ issuer, subject, token: sealed }) => {
      const provider = providersIn(env).find((each) => each.issuer === issuer);
      const token = provider && (await unsealToken(env, subject, sealed));
      budget.left -= REVOKING_SUBREQUESTS;
      if (provider && token) await revoke(provider, token);
    }),
  );
  return result;
}
