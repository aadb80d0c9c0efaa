import * as v from "valibot";
import { flag, issuer, list, oneOf, site, text } from "../../src/config/values.ts";
import { writtenList } from "./list.ts";

const filled = v.pipe(text, v.nonEmpty("is required"));

/** The Worker trims names and drops blank ones. A list of one blank name would go from nobody to everyone. */
const groups = v.pipe(
  writtenList,
  v.check(
    (names) => JSON.stringify(v.parse(list, names)) === JSON.stringify(names),
    "must have no blank name, and no spaces or quotes around a name",
  ),
);

/** All that `init` needs to know. Each key is also a flag. */
export const Answers = v.object({
  host: site,
  instance: oneOf("new", "passwords", "oidc"),
  issuer,
  idpName: filled,
  clientId: filled,
  clientSecret: filled,
  adminGroups: groups,
  allowedGroups: groups,
  allowSignUp: flag,
  linkByEmail: oneOf("true", "once", "false"),
});

export type Answers = v.InferOutput<typeof Answers>;
export type Key = keyof Answers;
export type Written = string | string[];

/** Answers as they were given, not yet checked. */
export type Draft = Partial<Record<Key, Written>>;

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}

/** Completes "NAME ...", or is nothing if the value will do. */
export function faultIn(key: Key, value: Written | undefined): string | undefined {
  if (value === undefined) return "is required";
  return v.safeParse(Answers.entries[key], value, { abortEarly: true }).issues?.[0].message;
}
