import * as v from "valibot";
import { once } from "../lib/once.ts";
import { FIRST_PROVIDER, type ProviderSettings, readProvider, withoutSharedRechecks } from "./provider-settings.ts";
import { insist, misconfigured, read, type Variables } from "./read.ts";
import { flag, list, oneOf, privateKey, secret, site, text, webhook } from "./values.ts";

// Settings are read in groups, so that a fault stops only the routes that need that group.

const providerIds = v.pipe(
  list,
  v.transform((ids) => [...new Set(ids.map((id) => id.toLowerCase()))]),
  v.everyItem(
    (id) => /^[\w-]{1,32}$/.test(id) && id !== FIRST_PROVIDER,
    `must be short names of letters and digits, other than "${FIRST_PROVIDER}"`,
  ),
);

/** Also as a handle. An email address is not cut down to one: that could name someone else. */
const usernames = v.pipe(
  list,
  v.mapItems((name) => name.replace(/^@([^@]*).*/, "$1").toLowerCase()),
);

export const Address = v.object({ publicUrl: site });
const Key = v.object({ signingKey: privateKey });
const Secrets = v.object({ handoffSecret: secret, signingKey: privateKey });
const Api = v.object({ adminToken: v.optional(text) });
const Alerts = v.object({ alertUrl: v.optional(webhook) });
export const Site = v.object({
  publicUrl: site,
  originUrl: v.optional(site),
  oidcEnabled: v.optional(flag, false),
  passwordSignIn: v.optional(flag, false),
  passwordAccounts: v.optional(
    v.pipe(
      usernames,
      v.everyItem((name) => /^[\w.-]+$/.test(name), "must be usernames, with commas between them"),
    ),
    "",
  ),
});
const Usernames = v.object({
  usernameMode: v.optional(oneOf("auto", "ask", "strict"), "auto"),
  reservedUsernames: v.optional(usernames, ""),
});
const Providers = v.object({ oidcProviders: v.optional(providerIds, "") });

export type SiteSettings = v.InferOutput<typeof Site> & { originUrl: string };

export type Settings = SiteSettings &
  v.InferOutput<typeof Secrets> &
  v.InferOutput<typeof Usernames> & { providers: [ProviderSettings, ...ProviderSettings[]] };

export const publicUrlOf = once((env: Variables) => insist(read(Address, env)).publicUrl);
export const signingKeyOf = once((env: Variables) => insist(read(Key, env)).signingKey);
export const secretsOf = once((env: Variables) => insist(read(Secrets, env)));
export const alertUrlOf = once((env: Variables) => insist(read(Alerts, env)).alertUrl);
export const adminTokenOf = once((env: Variables) => insist(read(Api, env)).adminToken);

/** All that is needed to pass requests on and to guard the password routes. */
export const siteOf = once((env: Variables): SiteSettings => {
  const { settings } = read(Site, env);
  if (!settings) throw misconfigured(faultsIn(env));
  return { ...settings, originUrl: settings.originUrl ?? settings.publicUrl };
});

/** All that a sign-in needs. */
export const settingsOf = once((env: Variables): Settings => {
  const faults = signInFaultsIn(env);
  if (faults.length > 0) throw misconfigured(faults);
  const asWritten = (id: string): ProviderSettings => insist(readProvider(env, id));
  const first = asWritten(FIRST_PROVIDER);
  const further = furtherProviders(env).map(asWritten);
  const inEffect = (each: ProviderSettings): ProviderSettings => withoutSharedRechecks(each, [first, ...further]);
  const { usernameMode, reservedUsernames } = insist(read(Usernames, env));
  return {
    ...siteOf(env),
    ...secretsOf(env),
    usernameMode,
    reservedUsernames: [...reservedUsernames, ...siteOf(env).passwordAccounts],
    providers: [inEffect(first), ...further.map(inEffect)],
  };
});

/** Someone may sign in with a password. */
export function takesPasswords({ oidcEnabled, passwordSignIn, passwordAccounts }: v.InferOutput<typeof Site>): boolean {
  return !oidcEnabled || passwordSignIn || passwordAccounts.length > 0;
}

export function alertFaultIn(env: Variables): string | undefined {
  return read(Alerts, env).faults[0];
}

/** What would stop a sign-in, whether or not `OIDC_ENABLED` is on yet. */
export function signInFaultsIn(env: Variables): string[] {
  return [
    ...[Site, Secrets, Usernames, Providers].map((group) => read(group, env)),
    ...[FIRST_PROVIDER, ...furtherProviders(env)].map((id) => readProvider(env, id)),
  ].flatMap((reading) => reading.faults);
}

/** What is wrong in the mode that the Worker is in. */
export function faultsIn(env: Variables): string[] {
  return v.safeParse(flag, env.OIDC_ENABLED).output === true ? signInFaultsIn(env) : read(Site, env).faults;
}

function furtherProviders(env: Variables): string[] {
  return read(Providers, env).settings?.oidcProviders ?? [];
}

/** For work that goes on without them: none while the settings are at fault. */
export function providersIn(env: Variables): readonly ProviderSettings[] {
  try {
    return settingsOf(env).providers;
  } catch {
    return [];
  }
}
