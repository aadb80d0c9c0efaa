import * as v from "valibot";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { unwrap } from "../config/values.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import type { Groups } from "../contract/profile.ts";
import { parseJson } from "../lib/http.ts";
import { type Claims, claimIn, isObject } from "./claims.ts";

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
