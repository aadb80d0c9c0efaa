import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { unwrap } from "../config/values.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import type { Groups, Profile } from "../contract/profile.ts";
import { parseJson } from "../lib/http.ts";
import { foldEmail, isEmail } from "../lib/text.ts";
import type { Metadata } from "./discovery.ts";

const MAX_CLAIM_NAMES = 40;
/** In characters. It is GoToSocial's limit on a display name. */
const MAX_NAME_LENGTH = 100;

type Listing = Pick<Metadata, "claims_supported">;

/** Whether userinfo could add anything. */
export function isThin(provider: ProviderSettings, metadata: Listing, claims: Claims): boolean {
  const email = emailIn(provider, metadata, claims);
  const lacks = (name: string | undefined): boolean => name !== undefined && !textIn(claims, name);
  const lacksName = lacks(provider.usernameClaim[0]) || lacks(provider.displayNameClaim);
  return !email || email.flagWithheld || lacksName || !groupsIn(provider, claims).groups;
}

/** The `first` source wins for each claim that it carries, and the `second` fills its gaps. */
export function toProfile(
  provider: ProviderSettings,
  metadata: Listing,
  first: Claims & { sub: string },
  second: Claims,
): Profile {
  const text = (name: string): string | undefined => textIn(first, name) ?? textIn(second, name);
  const displayName = provider.displayNameClaim && text(provider.displayNameClaim);
  const readings = [groupsIn(provider, first), groupsIn(provider, second)];
  return {
    subject: first.sub,
    email: fuller(emailIn(provider, metadata, first), emailIn(provider, metadata, second)),
    names: provider.usernameClaim.flatMap((name) => text(name) ?? []),
    displayName: displayName && oneLine(displayName),
    ...(readings.find(({ groups }) => groups) ?? readings.find(({ groupsFault }) => groupsFault)),
    claimNames: Object.keys({ ...first, ...second })
      .slice(0, MAX_CLAIM_NAMES)
      .map(oneLine),
  };
}

function oneLine(text: string): string {
  const start = text.slice(0, 2 * MAX_NAME_LENGTH).replace(/[\s\p{Cc}]+/gu, " ");
  return [...start].slice(0, MAX_NAME_LENGTH).join("");
}

/** An address and its flag come as a pair, so that one source cannot vouch for the other's address. */
function fuller(first: Profile["email"], second: Profile["email"]): Profile["email"] {
  if (!first || !second) return first ?? second;
  return first.verified === undefined && foldEmail(first.address) === foldEmail(second.address) ? second : first;
}

function emailIn(provider: ProviderSettings, metadata: Listing, claims: Claims): Profile["email"] {
  const candidates = provider.emailClaim.flatMap((name) => textIn(claims, name) ?? []);
  if (candidates.some(({ length }) => length > LIMITS.emailLength)) {
    throw new Failure("too_large", `The email address is over ${LIMITS.emailLength} characters.`);
  }
  const address = candidates.find(isEmail);
  if (!address) return undefined;

  if ((claims.email_verified ?? undefined) === undefined) {
    return metadata.claims_supported?.includes("email_verified") ? { address, flagWithheld: true } : { address };
  }
  const verified = /^(true|1)$/i.test(textIn(claims, "email_verified") ?? "");
  // `email_verified` speaks of `email`, so it proves nothing of another address in another claim.
  const isAboutAnother = foldEmail(textIn(claims, "email") ?? address) !== foldEmail(address);
  return verified && isAboutAnother ? { address } : { address, verified };
}

export function groupsIn(provider: ProviderSettings, claims: Claims): Groups {
  const { groupsClaim: name } = provider;
  const unreadable = (shape: string): Groups => ({
    groupsFault: `The groups claim is ${shape}. Set ${nameOf(provider, "groupsClaim")}, now "${name}", to a claim or path that lists names.`,
  });
  const value = claimIn(claims, name) ?? undefined;
  // Entra, for someone in over 200 groups.
  if (value === undefined) return claimIn(claims, `_claim_names.${name}`) ? unreadable("only a pointer to an API") : {};

  const items = itemsOf(value).filter((item) => item !== null && item !== "");
  if (items.length > LIMITS.groups) throw new Failure("too_large", `There are over ${LIMITS.groups} groups.`);
  const groups = items.filter((item) => typeof item === "string" || typeof item === "number").map(String);
  if (groups.length > 0 || items.length === 0) return { groups };
  return unreadable(isObject(items[0]) ? "a list of objects or lists" : "true or false");
}

function itemsOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  if (isObject(value)) {
    // Zitadel sends roles as an object's keys, and PHP writes a list with gaps as an object keyed by position.
    const entries = Object.entries(value).filter(([, item]) => item);
    return entries.map(([key, item]) => (/^\d+$/.test(key) && typeof item === "string" ? item : key));
  }
  // A lone group may come bare, and is never split: its name may hold a comma. Cognito writes a list out as text.
  if (typeof value !== "string" || !/^\[.*\]$/s.test(value)) return [value];
  return parseJson(v.array(v.unknown()), value) ?? value.slice(1, -1).split(",").map(unwrap);
}

export type Claims = Readonly<Record<string, unknown>>;

/** The literal key first, since Auth0's claims are named like URLs; then a dotted path, which may lead through lists. */
export function claimIn(claims: Claims, name: string): unknown {
  return Object.hasOwn(claims, name) ? claims[name] : name.split(".").reduce(child, claims);
}

function child(parent: unknown, key: string): unknown {
  if (!isObject(parent)) return undefined;
  if (Array.isArray(parent) && !/^\d+$/.test(key)) return parent.flatMap((item) => own(item, key) ?? [{}]);
  return own(parent, key);
}

function own(parent: unknown, key: string): unknown {
  return isObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
}

/** Directories hand over attributes as lists, with the main value first. */
export function textIn(claims: Claims, name: string): string | undefined {
  const [value] = [claimIn(claims, name)].flat();
  return (["string", "number", "boolean"].includes(typeof value) && String(value).trim()) || undefined;
}

export function isObject(value: unknown): value is Claims {
  return typeof value === "object" && value !== null;
}
