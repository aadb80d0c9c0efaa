import { recordsOf, withOwnApp, withToken } from "../acting/visit.ts";
import { addressOf } from "../gotosocial/api.ts";
import { unexpected } from "../gotosocial/client.ts";
import { type Login, presentCode, presentPassword } from "../gotosocial/password.ts";
import { beginSession } from "../gotosocial/private-session.ts";
import { hash } from "../lib/crypto.ts";
import { foldEmail } from "../lib/text.ts";
import { refusal } from "../rules/refusals.ts";
import { importProven } from "../users/admission/proof.ts";
import { takeTry } from "../users/admission/tries.ts";
import type { Passage } from "./settle.ts";

/** Checks a password and its second factor in a private session. The batch then decides whether that account is linked. */
export async function proveAccount(passage: Passage, login: Login, code: string): Promise<void> {
  const { db, signIn, visit } = passage;
  const { refused, ...stored } = await takeTry(db, signIn, login.username);
  if (refused) throw refusal(refused, signIn.provider);

  const proof = await withOwnApp(visit, stored, async (app) => {
    const session = await beginSession(visit.gts, app.clientId, ["read:accounts"]);
    const first = await presentPassword(session, login);
    const { result } = first.result === "code_needed" ? await presentCode(session, code) : first;
    if (result === "lost") throw unexpected({ status: 400 }, "/auth/2fa");
    // GoToSocial would give a token without the second factor.
    if (result !== "proven") throw refusal("wrong_password", signIn.provider);
    return withToken(visit, { session, app }, async ({ username }, bearer) => {
      const address = await addressOf(bearer);
      return { username, address, addressHash: await hash(foldEmail(address)) };
    });
  });
  signIn.existing = proof;
  passage.learned.push(...importProven(proof), ...recordsOf(visit));
}
