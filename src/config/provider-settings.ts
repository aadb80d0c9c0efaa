import * as v from "valibot";
import { foldEmail, isEmail } from "../lib/text.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../lib/time.ts";
import { type Reading, read, settingName, type Variables } from "./read.ts";
import { flag, isSecure, issuer, list, oneOf, privateKey, site, text } from "./values.ts";

/** The id of the provider that the plain `OIDC_` settings describe. */
export const FIRST_PROVIDER = "default";

const scopes = v.pipe(
  list,
  v.transform((items) => [...new Set(items.flatMap((item) => item.split(/\s+/)))]),
  v.check((items) => items.includes("openid") && items.includes("email"), "must include openid and email"),
);

const domains = v.pipe(
  list,
  v.mapItems((domain) => domain.replace(/^@/, "").toLowerCase()),
  v.everyItem((domain) => /^[^\s@*/.][^\s@*/]*$/.test(domain), "must be whole domains, separated by commas"),
);

export const addresses = v.pipe(
  list,
  v.mapItems(foldEmail),
  v.everyItem(isEmail, "must be email addresses, separated by commas"),
);

const claimNames = v.pipe(list, v.nonEmpty("must name a claim"));

export const NEEDS_ARRAY = 'must be an array when a name has commas: ["cn=staff,dc=example,dc=org"]';

/** No group is named "dc=example": that is a piece of a directory's name, split at its commas. */
export function hasSplitName(groups: string[]): boolean {
  return groups.slice(1).some((group) => /^dc=[^,]*$/i.test(group));
}

/** Refused only where it would let nobody in. `doctor` names the rest. */
const allowedGroups = v.pipe(
  list,
  v.check((groups) => !(hasSplitName(groups) && groups.every((group) => /^\w+=[^,]*$/.test(group))), NEEDS_ARRAY),
);

// No capital M: read as minutes, someone's months would sign everyone out.
const UNITS: Record<string, number> = { s: SECOND, m: MINUTE, h: HOUR, H: HOUR, d: DAY, D: DAY };

/** In milliseconds, or `undefined` for "off". */
export const duration = v.pipe(
  text,
  v.transform((value) => {
    if (v.safeParse(flag, value).output === false) return undefined;
    const [, count, unit = ""] = /^(\d{1,8}(?:\.\d+)?) *(.)$/.exec(value) ?? [];
    return Math.round(Number(count) * (UNITS[unit] ?? 0));
  }),
  v.check((length) => length === undefined || length > 0, "must be a number with s, m, h or d, such as 12h"),
);

/** It may have a query, as Azure B2C's has. After a final slash comes the usual path. */
const discoveryUrl = v.pipe(
  text,
  v.check(isSecureUrl, "must be an https address"),
  v.transform((url) => new URL(url).href.replace(/\/$/, "/.well-known/openid-configuration")),
);

/** It is used as it is, with its query. */
const logoutUrl = v.pipe(
  text,
  v.transform((value) => (v.safeParse(flag, value).output === false ? "off" : value)),
  v.check((url) => url === "off" || isSecureUrl(url), "must be an https address, or off"),
  v.transform((url) => (url === "off" ? url : new URL(url).href)),
);

function isSecureUrl(url: string): boolean {
  return URL.canParse(url) && isSecure(new URL(url));
}

const clientAuth = v.optional(oneOf("client_secret_basic", "client_secret_post", "private_key_jwt"));
const trustEmail = oneOf("auto", "verified", "always");

const First = v.object({
  idpName: text,
  issuer,
  discoveryUrl: v.optional(discoveryUrl),
  clientId: text,
  clientSecret: text,
  clientAuth,
  clientKey: v.optional(privateKey),
  skipVerification: v.optional(flag, false),
  scopes: v.optional(scopes),
  prompt: v.optional(text),
  userinfo: v.optional(flag, true),
  usernameClaim: v.optional(claimNames, "preferred_username,nickname,name,username,email"),
  emailClaim: v.optional(claimNames, "email"),
  groupsClaim: v.optional(text, "groups"),
  displayNameClaim: v.optional(text),
  adminGroups: v.optional(list, "admin,admins"),
  adminEmails: v.optional(addresses, ""),
  allowedGroups: v.optional(allowedGroups, ""),
  allowedEmailDomains: v.optional(domains, ""),
  allowSignUp: v.optional(flag, true),
  trustEmail: v.optional(trustEmail, "auto"),
  linkByEmail: v.optional(oneOf("true", "once", "false"), "true"),
  linkByPassword: v.optional(flag, false),
  recheck: v.optional(duration),
  lapseAfter: v.optional(duration),
  logoutEndsApps: v.optional(flag, false),
  logoutUrl: v.optional(logoutUrl),
  logoutReturn: v.optional(flag, false),
});

/** Adding a provider must not open the instance by accident. */
const Further = v.object({
  ...First.entries,
  adminGroups: v.optional(list, ""),
  allowSignUp: v.optional(flag, false),
  trustEmail: v.optional(trustEmail, "verified"),
});

/** With `private_key_jwt`, a key takes the secret's place. */
const WITH_KEY = { clientSecret: v.optional(text, ""), clientKey: privateKey };

export type ProviderSettings = v.InferOutput<typeof First> & {
  id: string;
  publicUrl: string;
  /** Why re-checks are off although the operator asked for them. */
  recheckFault?: string;
};

export function readProvider(env: Variables, id: string): Reading<ProviderSettings> {
  const prefix = prefixOf(id);
  const group = id === FIRST_PROVIDER ? First : Further;
  const usesKey = read(v.object({ clientAuth }), env, prefix).settings?.clientAuth === "private_key_jwt";
  const { settings, faults } = read(usesKey ? v.object({ ...group.entries, ...WITH_KEY }) : group, env, prefix);
  // A fault in PUBLIC_URL is reported with the site's settings.
  const publicUrl = v.parse(v.fallback(site, ""), env.PUBLIC_URL);
  return settings ? { settings: { ...settings, id, publicUrl }, faults: [] } : { faults };
}

/**
 * A refresh token is stored under its issuer, so with two clients at one issuer a re-check could use the wrong one,
 * and be refused as if the person had left. Sign-ins work, so only re-checks are switched off. Lapses go with them,
 * or members whom re-checks would have confirmed would lose their apps.
 */
export function withoutSharedRechecks(provider: ProviderSettings, all: ProviderSettings[]): ProviderSettings {
  const sharing = all.filter(({ issuer }) => issuer === provider.issuer);
  if (sharing.length < 2 || !sharing.some(({ recheck }) => recheck)) return provider;
  const names = sharing.map((each) => nameOf(each, "issuer")).join(" and ");
  const fault = `${names} are the same issuer, so its re-checks and lapses do not run. Keep only one of those providers, or remove ${nameOf(provider, "recheck")}.`;
  return { ...provider, recheck: undefined, lapseAfter: undefined, recheckFault: provider.recheck ? fault : undefined };
}

/** The name under which the operator sets `key` for this provider, for messages that say what to change. */
export function nameOf(provider: { id: string }, key: keyof typeof First.entries): string {
  return settingName(key, prefixOf(provider.id));
}

function prefixOf(id: string): string {
  return id === FIRST_PROVIDER ? "OIDC_" : `OIDC_${id.toUpperCase().replaceAll("-", "_")}_`;
}
