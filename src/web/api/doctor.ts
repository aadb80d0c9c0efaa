import { getTableColumns, sql } from "drizzle-orm";
import * as v from "valibot";
import type { Bindings } from "../../config/bindings.ts";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { settingsOf, signInFaultsIn, siteOf } from "../../config/settings.ts";
import type { Facts, Failed, Provider } from "../../contract/doctor.ts";
import { asFailure } from "../../contract/errors.ts";
import { count, type Database, databaseOf, select, transact } from "../../db/database.ts";
import { listFields } from "../../db/fields.ts";
import { listOf } from "../../db/statements.ts";
import { callGoToSocial } from "../../gotosocial/client.ts";
import { beginSession } from "../../gotosocial/private-session.ts";
import { presentHandOff } from "../../gotosocial/session.ts";
import { parseJson } from "../../lib/http.ts";
import { keyPairOf } from "../../lib/keys.ts";
import { fetchMetadata } from "../../oidc/discovery.ts";
import { countKeys } from "../../oidc/keys.ts";
import { scopesFor, tryClient } from "../../oidc/sign-in.ts";
import { accounts } from "../../store/schema.ts";
import { ALL_TABLES } from "../../transfer/tables.ts";
import { isStranded, isSure } from "../../users/account.ts";
import { NO_ADDRESS, newCode, newExternalId, storeHandOff } from "../../users/hand-offs.ts";
import { SCANNED, type Total, totalOf } from "../../users/search/paging.ts";
import { inKv } from "../attempts.ts";
import type { Context } from "../context.ts";
import { goToSocialOf } from "../pass-through.ts";

/** `POST /auth/api/doctor`: what only the Worker can try. It gives facts, and the command judges and words them. */
export async function examine(c: Context): Promise<Response> {
  const { env } = c;
  const total = countAccounts(env);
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
    tried(() => countGoToSocialUsers(c)),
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

/** Naming every column shows a missing migration. */
async function countAccounts(env: Bindings): Promise<Total> {
  const db = databaseOf(env);
  await transact(
    db,
    ALL_TABLES.map((table) => sql`select ${listFields(getTableColumns(table))} from ${table} where false`),
  );
  return totalOf(db, accounts, isSure);
}

async function strandedNames(db: Database): Promise<string[]> {
  const rows = await select(db, { name: accounts.username }, sql`from accounts where ${isStranded} limit 20`);
  return rows.map(({ name }) => name);
}

/** Users who can get in only by being linked. It looks at the oldest, where an import puts them. */
function countUnlinked(db: Database, passwordAccounts: string[]): Promise<number> {
  const oldest = sql`(select id, blocked_at from users limit ${SCANNED}) users`;
  return count(
    db,
    oldest,
    sql`blocked_at is null and not exists (select 1 from identities where user_id = users.id)
    and id not in (select user_id from accounts where username in ${listOf(passwordAccounts)} and user_id is not null)`,
  );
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
  const { code, codeHash } = await newCode();
  await transact(db, [storeHandOff({ codeHash, externalId: newExternalId(), email: NO_ADDRESS })]);
  // It refuses the made-up app, but only after it has fetched the hand-off and checked the token.
  const failure = await presentHandOff(session, code).then(() => undefined, asFailure);
  const unspent = await transact(db, [sql`delete from hand_offs where code_hash = ${codeHash} returning 1`]);
  if (failure && (unspent.length > 0 || failure.code !== "origin_unavailable")) throw failure;
}

export async function countGoToSocialUsers(c: Context): Promise<number | undefined> {
  const { text } = await callGoToSocial(goToSocialOf(c), "/api/v1/instance");
  return parseJson(v.object({ stats: v.object({ user_count: v.number() }) }), text)?.stats.user_count;
}
