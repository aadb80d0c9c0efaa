import { sql } from "drizzle-orm";
import * as v from "valibot";
import type { Context } from "../../context.ts";
import { databaseOf, transact } from "../../db/database.ts";
import { asFailure } from "../../failure.ts";
import { presentHandOff } from "../../gotosocial/origin.ts";
import { originOf } from "../../gotosocial/pass-through.ts";
import { callOrigin } from "../../gotosocial/peer.ts";
import { beginSession } from "../../gotosocial/private-session.ts";
import { parseJson } from "../../http/body.ts";
import { NO_ADDRESS, newCode, newExternalId, storeHandOff } from "../../users/hand-offs.ts";

/**
 * Begins a sign-in for a made-up app, and hands off a made-up person, for whom no account is created.
 * Fails unless GoToSocial comes for the hand-off, which takes the right issuer, the right secret and a way in.
 */
export async function rehearseHandOff(c: Context): Promise<void> {
  const session = await beginSession(originOf(c), "doctor", ["read:accounts"]);
  const db = databaseOf(c.env);
  const { code, codeHash } = await newCode();
  await transact(db, [storeHandOff({ codeHash, externalId: newExternalId(), email: NO_ADDRESS })]);
  // It refuses the made-up app, but only after it has fetched the hand-off and checked the token.
  const failure = await presentHandOff(session, code).then(() => undefined, asFailure);
  const unspent = await transact(db, [sql`delete from hand_offs where code_hash = ${codeHash} returning 1`]);
  if (failure && (unspent.length > 0 || failure.code !== "origin_unavailable")) throw failure;
}

export async function countOriginUsers(c: Context): Promise<number | undefined> {
  const { text } = await callOrigin(originOf(c), "/api/v1/instance");
  return parseJson(v.object({ stats: v.object({ user_count: v.number() }) }), text)?.stats.user_count;
}
