import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { readIfPresent } from "../project/project-file.ts";
import { isEnvFile, parseEnvFile } from "./env-file.ts";
import { writtenList } from "./list.ts";
import { composeVariables, Mapping, parseYamlFile } from "./yaml-file.ts";

const text = v.optional(v.string("must be text"));
const flag = v.optional(
  v.pipe(
    v.string("must be true or false"),
    v.regex(/^(true|t|1|false|f|0)$/i, "must be true or false"),
    v.transform((value) => /^[t1]/i.test(value)),
  ),
);
const list = v.optional(writtenList);

const Settings = v.object({
  host: text,
  protocol: text,
  "oidc-enabled": flag,
  "oidc-idp-name": text,
  "oidc-skip-verification": flag,
  "oidc-issuer": text,
  "oidc-client-id": text,
  "oidc-client-secret": text,
  "oidc-scopes": list,
  "oidc-link-existing": flag,
  "oidc-allowed-groups": list,
  "oidc-admin-groups": list,
});

/** The old spelling had no key that grants anything. A restriction written in its style is honoured. */
const NESTED_KEYS = new Map([
  ["enabled", "oidc-enabled"],
  ["idpname", "oidc-idp-name"],
  ["skipverification", "oidc-skip-verification"],
  ["issuer", "oidc-issuer"],
  ["clientid", "oidc-client-id"],
  ["clientsecret", "oidc-client-secret"],
  ["scopes", "oidc-scopes"],
  ["allowedgroups", "oidc-allowed-groups"],
  ["allowed-groups", "oidc-allowed-groups"],
]);

/** What GoToSocial's own configuration says, under today's names. */
export interface GoToSocialConfig {
  settings: v.InferOutput<typeof Settings>;
  /** Keys that look like OIDC settings but are none that GoToSocial reads. */
  ignored: string[];
  usesEnvironment: boolean;
}

interface Source {
  entries: [string, unknown][];
  isEnvironment: boolean;
}

export function readGoToSocialConfig(files: string[]): GoToSocialConfig {
  // As in GoToSocial, the environment wins over the file, and an empty variable counts as unset.
  const sources = files.map(readSource).toSorted((a, b) => Number(a.isEnvironment) - Number(b.isEnvironment));
  const entries = sources.flatMap((source) => source.entries).filter(([, value]) => value !== null && value !== "");
  const parsed = v.safeParse(Settings, Object.fromEntries(entries));
  if (!parsed.success) {
    const faults = parsed.issues.map((issue) => `${v.getDotPath(issue)} ${issue.message}`);
    throw new CommandError(`In ${files.join(" or ")}: ${faults.join("; ")}.`);
  }
  return {
    settings: parsed.output,
    ignored: entries.map(([key]) => key).filter((key) => !Object.hasOwn(Settings.entries, key)),
    usesEnvironment: sources.some((source) => source.isEnvironment),
  };
}

function readSource(file: string): Source {
  const content = readIfPresent(file);
  if (content === undefined) throw new CommandError(`There is no file ${file}.`);
  const source = parseSource(content, file);
  if (source.entries.length > 0) return source;
  throw new CommandError(
    `${file} has no host and no OIDC settings. Expected GoToSocial's config.yaml, an env file or a Compose file.`,
  );
}

function parseSource(content: string, file: string): Source {
  const wanted = (name: string): boolean => /^GTS_(HOST$|PROTOCOL$|OIDC_)/.test(name);
  if (isEnvFile(content)) return fromEnvironment(parseEnvFile(content, file, wanted));
  const yaml = parseYamlFile(content, file);
  if (yaml.services) return fromEnvironment(composeVariables(yaml.services, file, wanted));

  const nested = lowerKeys(yaml.oidc).map(([key, value]): [string, unknown] => [
    NESTED_KEYS.get(key) ?? `oidc.${key}`,
    value,
  ]);
  const flat = lowerKeys(yaml).filter(([key]) => /^(host$|protocol$|oidc.)/.test(key));
  return { entries: [...nested, ...flat], isEnvironment: false };
}

function fromEnvironment(variables: Map<string, string>): Source {
  const keyOf = (name: string): string => name.slice("GTS_".length).toLowerCase().replaceAll("_", "-");
  return { entries: [...variables].map(([name, value]) => [keyOf(name), value]), isEnvironment: true };
}

function lowerKeys(mapping: unknown): [string, unknown][] {
  return v.is(Mapping, mapping) ? Object.entries(mapping).map(([key, value]) => [key.toLowerCase(), value]) : [];
}
