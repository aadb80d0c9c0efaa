import * as v from "valibot";
import { addresses, duration } from "../../src/config/provider-settings.ts";
import { flag, issuer, list, oneOf, site, text } from "../../src/config/values.ts";
import { adminEmailsFault, adminGroupsFault, type Forge } from "../forge.ts";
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

/** As it was written, or nothing for "off". */
const interval = v.pipe(
  text,
  v.check((value) => v.is(duration, value), "must be off, or a number with s, m, h or d, such as 12h"),
  v.transform((value) => (v.parse(duration, value) === undefined ? undefined : value)),
);

/** All that `init` needs to know. Each key is also a flag. */
export const Answers = v.object({
  host: site,
  instance: oneOf("new", "passwords", "oidc"),
  issuer,
  idpName: filled,
  clientId: filled,
  clientAuth: oneOf("auto", "client_secret_basic", "client_secret_post", "private_key_jwt"),
  clientSecret: v.optional(filled),
  adminGroups: groups,
  adminEmails: addresses,
  allowedGroups: groups,
  allowSignUp: flag,
  linkByPassword: flag,
  linkByEmail: oneOf("true", "once", "false"),
  recheck: interval,
});

export type Answers = v.InferOutput<typeof Answers>;
export type Key = keyof Answers;
export type Written = string | string[];

/** Answers as they were given, not yet checked. */
export type Draft = Partial<Record<Key, Written>>;

/** What is known by the time of a question. */
export interface Known {
  draft: Draft;
  hasConfig: boolean;
  forge?: Forge;
}

export function usesKey({ clientAuth }: Draft): boolean {
  return v.safeParse(Answers.entries.clientAuth, clientAuth).output === "private_key_jwt";
}

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}

/** Completes "NAME ...", or is nothing if the value will do. */
export function faultIn(key: Key, value: Written | undefined, { draft, forge }: Known): string | undefined {
  if (value === undefined) return key === "clientSecret" && usesKey(draft) ? undefined : "is required";
  const { issues } = v.safeParse(Answers.entries[key], value, { abortEarly: true });
  if (issues) return issues[0].message;
  if (key === "adminGroups") return adminGroupsFault(forge, v.parse(groups, value));
  return key === "adminEmails" ? adminEmailsFault(forge, v.parse(addresses, value)) : undefined;
}
