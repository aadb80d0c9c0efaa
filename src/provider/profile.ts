import type { ProviderSettings } from "../config/provider-settings.ts";
import { foldEmail, isEmail } from "../email.ts";
import { Failure } from "../failure.ts";
import { LIMITS } from "../limits.ts";

export type Claims = Readonly<Record<string, unknown>>;

/** A person as the provider describes them, whatever shape its claims have. */
export interface Profile {
  subject: string;
  /** `verified` is absent when the provider does not say. */
  email?: { address: string; verified?: boolean };
  /** The username claims that have a value, in the order to try them. */
  names: string[];
  /** Absent when there is no groups claim. */
  groups?: string[];
}

export function needsUserinfo(provider: ProviderSettings, claims: Claims): boolean {
  const [firstName = ""] = provider.usernameClaim;
  return !emailIn(provider, claims) || !textIn(claims, firstName) || !groupsIn(provider, claims);
}

/** The ID token comes first; userinfo fills its gaps. */
export function toProfile(provider: ProviderSettings, idToken: Claims & { sub: string }, userinfo: Claims): Profile {
  return {
    subject: idToken.sub,
    email: fuller(emailIn(provider, idToken), emailIn(provider, userinfo)),
    names: provider.usernameClaim.flatMap((name) => textIn(idToken, name) ?? textIn(userinfo, name) ?? []),
    groups: groupsIn(provider, idToken) ?? groupsIn(provider, userinfo),
  };
}

/** An address and its flag come as a pair, so that one source cannot vouch for the other's address. */
function fuller(first: Profile["email"], second: Profile["email"]): Profile["email"] {
  if (!first || !second) return first ?? second;
  return first.verified === undefined && foldEmail(first.address) === foldEmail(second.address) ? second : first;
}

function emailIn(provider: ProviderSettings, claims: Claims): Profile["email"] {
  const address = textIn(claims, provider.emailClaim);
  if (address === undefined) return undefined;
  if (address.length > LIMITS.emailLength) {
    throw new Failure("too_large", `The email address is over ${LIMITS.emailLength} characters.`);
  }
  if (!isEmail(address)) return undefined;

  const flag = claims.email_verified ?? undefined;
  const verified = flag === undefined ? undefined : /^(true|1)$/i.test(textIn(claims, "email_verified") ?? "");
  // `email_verified` speaks of `email`, so it proves nothing of another address in another claim.
  const isAboutAnother = foldEmail(textIn(claims, "email") ?? address) !== foldEmail(address);
  return { address, verified: verified && isAboutAnother ? undefined : verified };
}

function groupsIn(provider: ProviderSettings, claims: Claims): string[] | undefined {
  const value = claimIn(claims, provider.groupsClaim) ?? undefined;
  if (value === undefined) return undefined;
  // Zitadel sends roles as an object's keys. A lone group may come bare, and is never split: its name may hold a comma.
  const groups = Array.isArray(value)
    ? value
    : isObject(value)
      ? Object.keys(value).filter((key) => value[key])
      : [value];
  if (groups.length > LIMITS.groups) throw new Failure("too_large", `There are over ${LIMITS.groups} groups.`);
  return groups.filter((group) => typeof group === "string" || typeof group === "number").map(String);
}

function textIn(claims: Claims, name: string): string | undefined {
  const value = claimIn(claims, name);
  // Directories hand over single attributes as lists.
  const single: unknown = Array.isArray(value) && value.length === 1 ? value[0] : value;
  return (["string", "number", "boolean"].includes(typeof single) && String(single).trim()) || undefined;
}

/** The literal key first, since Auth0's claims are named like URLs; then a dotted path. */
function claimIn(claims: Claims, name: string): unknown {
  const child = (parent: unknown, key: string): unknown =>
    isObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
  return child(claims, name) ?? name.split(".").reduce(child, claims);
}

function isObject(value: unknown): value is Claims {
  return typeof value === "object" && value !== null;
}
