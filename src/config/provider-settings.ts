import * as v from "valibot";
import { type Reading, read, settingName, type Variables } from "./read.ts";
import { flag, issuer, list, oneOf, text } from "./values.ts";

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

const trustEmail = oneOf("auto", "verified", "always");

const First = v.object({
  idpName: text,
  issuer,
  clientId: text,
  clientSecret: text,
  clientAuth: v.optional(oneOf("client_secret_basic", "client_secret_post")),
  skipVerification: v.optional(flag, false),
  scopes: v.optional(scopes),
  prompt: v.optional(text),
  userinfo: v.optional(flag, true),
  usernameClaim: v.optional(v.pipe(list, v.nonEmpty("must name a claim")), "preferred_username,nickname,name,email"),
  emailClaim: v.optional(text, "email"),
  groupsClaim: v.optional(text, "groups"),
  adminGroups: v.optional(list, "admin,admins"),
  allowedGroups: v.optional(list, ""),
  allowedEmailDomains: v.optional(domains, ""),
  allowSignUp: v.optional(flag, true),
  trustEmail: v.optional(trustEmail, "auto"),
  linkByEmail: v.optional(oneOf("true", "once", "false"), "true"),
});

/** Adding a provider must not open the instance by accident. */
const Further = v.object({
  ...First.entries,
  adminGroups: v.optional(list, ""),
  allowSignUp: v.optional(flag, false),
  trustEmail: v.optional(trustEmail, "verified"),
});

export type ProviderSettings = v.InferOutput<typeof First> & { id: string };

export function readProvider(env: Variables, id: string): Reading<ProviderSettings> {
  const { settings, faults } = read(id === FIRST_PROVIDER ? First : Further, env, prefixOf(id));
  return settings ? { settings: { ...settings, id }, faults: [] } : { faults };
}

/** The name under which the operator sets `key` for this provider, for messages that say what to change. */
export function nameOf(provider: { id: string }, key: keyof typeof First.entries): string {
  return settingName(key, prefixOf(provider.id));
}

function prefixOf(id: string): string {
  return id === FIRST_PROVIDER ? "OIDC_" : `OIDC_${id.toUpperCase().replaceAll("-", "_")}_`;
}
