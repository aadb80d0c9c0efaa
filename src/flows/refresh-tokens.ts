import type { Bindings } from "../config/bindings.ts";
import { providersIn } from "../config/settings.ts";
import { seal, unseal } from "../lib/keys.ts";
import { revoke } from "../oidc/refresh.ts";
import { isSameIdentity } from "../rules/users.ts";
import { tokensOfUser } from "../store/rechecks.ts";
import type { Work } from "./work.ts";

// A refresh token is sealed in D1, and is revoked at its provider when its identity goes.

/** A revocation may first have to find the provider, and the request has other subrequests to make. */
const MOST_REVOKED = 2;

export function sealToken(env: Bindings, subject: string, token: string): Promise<string> {
  return seal(env, `refresh ${subject}`, token);
}

export function unsealToken(env: Bindings, subject: string, sealed: string | null): Promise<string | undefined> {
  return unseal(env, `refresh ${subject}`, sealed ?? "");
}

/** Makes a change that may delete some of the user's refresh tokens, and revokes those at their providers. */
export async function revokingTokens<Result>(
  { env, db, budget }: Work,
  userId: string,
  change: () => Promise<Result>,
): Promise<Result> {
  const before = await tokensOfUser(db, userId);
  const result = await change();
  const kept = before.length > 0 ? await tokensOfUser(db, userId).catch(() => before) : [];
  const gone = before.filter((each) => !kept.some((other) => isSameIdentity(each, other)));
  await Promise.all(
    gone.slice(0, MOST_REVOKED).map(async ({ issuer, subject, token: sealed }) => {
      const provider = providersIn(env).find((each) => each.issuer === issuer);
      const token = provider && (await unsealToken(env, subject, sealed));
      if (provider && token) await revoke(provider, token, budget);
    }),
  );
  return result;
}
