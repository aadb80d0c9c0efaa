import type { Bindings } from "../../config/bindings.ts";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { settingsOf, signInFaultsIn, siteOf } from "../../config/settings.ts";
import type { Facts, Failed, Provider } from "../../contract/doctor.ts";
import { asFailure } from "../../contract/errors.ts";
import { countUsers } from "../../gotosocial/instance.ts";
import { beginSession } from "../../gotosocial/private-session.ts";
import { presentHandOff } from "../../gotosocial/session.ts";
import { keyPairOf } from "../../lib/keys.ts";
import { fetchMetadata } from "../../oidc/discovery.ts";
import { countKeys } from "../../oidc/keys.ts";
import { scopesFor, tryClient } from "../../oidc/sign-in.ts";
import type { Total } from "../../rules/search.ts";
import { databaseOf, write } from "../../store/database.ts";
import { checkSchema, countAccounts, countUnlinked, strandedNames } from "../../store/doctor.ts";
import { newCode, newExternalId, storeHandOff, takeHandOff } from "../../store/hand-offs.ts";
import { readPasswordFault } from "../../store/problems.ts";
import { inKv } from "../attempts.ts";
import type { Context } from "../context.ts";
import { goToSocialOf } from "../pass-through.ts";

/** `POST /auth/api/doctor`: what only the Worker can try. It gives facts, and the command judges and words them. */
export async function examine(c: Context): Promise<Response> {
  const { env } = c;
  const total = examineD1(env);
  const [site, key, d1, d1IsRough, unlinked, stranded, kv, providers, handOff, originUsers] = await Promise.all([
    tried(() => siteOf(env)),
    tried(async () => void (await keyPairOf(env))),
    tried(async () => (await total).count),
    total.then(({ isRough }) => isRough).catch(() => false),
    tried(() => countUnlinked(databaseOf(env), siteOf(env).passwordAccounts)),
    tried(() => strandedNames(databaseOf(env))),
    tried(() => inKv(c, (kv) => kv.put("doctor", "", { expirationTtl: 60 }))),
    tried(() => Promise.all(settingsOf(env).providers.map(examineProvider))),
    tried(() => rehearseHandOff(c)),
    tried(() => countUsers(goToSocialOf(c))),
  ]);
  return c.json({
    faults: signInFaultsIn(env),
    site,
    key,
    d1,
    d1IsRough,
    unlinked,
    stranded,
    kv,
    providers,
    handOff,
    originUsers,
    passwordFault: await readPasswordFault(env),
  } satisfies Facts);
}

async function tried<Value>(work: () => Value | Promise<Value>): Promise<Failed | { value: Value }> {
  try {
    return { value: await work() };
  } catch (error) {
    const { code, reason, message, quote } = asFailure(error);
    return { error: code, reason, message, quote };
  }
}

async function examineD1(env: Bindings): Promise<Total> {
  const db = databaseOf(env);
  await checkSchema(db);
  return countAccounts(db);
}

async function examineProvider(provider: ProviderSettings): Promise<Provider> {
  const discovery = await tried(async () => {
    const metadata = await fetchMetadata(provider);
    return {
      scopes: scopesFor(provider, metadata),
      scopesSupported: metadata.scopes_supported,
      tokenEndpoint: metadata.token_endpoint,
      sendsIss: metadata.authorization_response_iss_parameter_supported,
      keys: await tried(() => countKeys(provider, metadata)),
      client: await tried(() => tryClient(provider, metadata)),
    };
  });
  const { clientSecret: _, clientKey: __, ...settings } = provider;
  return { ...settings, discovery };
}

/**
 * Begins a sign-in for a made-up app, and hands off a made-up person, for whom no account is created.
 * Fails unless GoToSocial comes for the hand-off, which takes the right issuer, the right secret and a way in.
 */
export async function rehearseHandOff(c: Context): Promise<void> {
  const session = await beginSession(goToSocialOf(c), "doctor", ["read:accounts"]);
  const db = databaseOf(c.env);
  const code = await newCode();
  await write(db, "doctor.hand-off", [storeHandOff(code, { externalId: newExternalId(), email: null, role: "user" })]);
  // It refuses the made-up app, but only after it has fetched the hand-off and checked the token.
  const failure = await presentHandOff(session, code.code).then(() => undefined, asFailure);
  const unspent = await takeHandOff(db, code.code);
  if (failure && (unspent || failure.code !== "origin_unavailable")) throw failure;
}
