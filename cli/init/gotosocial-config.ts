import { resolve } from "node:path";
import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { readIfPresent } from "../project/project-file.ts";
import { composeEnvironment } from "./compose-file.ts";
import { type Environment, isEnvFile, parseEnvFile } from "./env-file.ts";
import { isKubernetesFile, kubernetesSettings } from "./kubernetes-file.ts";
import { writtenList } from "./list.ts";
import { isTemplateValue, refuseOtherFormats, unreadable } from "./other-formats.ts";
import { Mapping, parseYamlFile } from "./yaml-file.ts";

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
  port: text,
  "config-path": text,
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
  /** A config file that the environment names, and that was not passed. */
  unseenFile?: string;
}

/** `init` asks for no answer in place of these, so a template value in one of them cannot be made up for. */
const NEVER_ASKED = ["protocol", "oidc-enabled", "oidc-skip-verification", "oidc-scopes", "oidc-link-existing"];

/** A config file or an environment. One file that is passed can hold both. */
interface Source {
  file: string;
  entries: [string, unknown][];
  isEnvironment: boolean;
  /** Other files whose settings are among the entries. */
  includes?: string[];
}

export function readGoToSocialConfig(files: string[]): GoToSocialConfig {
  const all = files.flatMap((file) => readSources(file, files));
  const included = all.flatMap((source) => source.includes ?? []);
  // As in GoToSocial, the environment wins over the file, and an empty variable counts as unset.
  const sources = all
    .filter(({ file, entries }) => entries.length > 0 && !included.includes(resolve(file)))
    .toSorted((a, b) => Number(a.isEnvironment) - Number(b.isEnvironment));
  const entries = sources.flatMap((source) => source.entries).filter(([, value]) => value !== null && value !== "");
  const settings = Object.fromEntries(entries);

  const where = files.join(" or ");
  const templated = NEVER_ASKED.find((key) => isTemplateValue(settings[key]));
  if (templated)
    throw unreadable(`${where} is a template: ${templated} has no value yet. Pass the file on the server.`);
  const parsed = v.safeParse(Settings, settings);
  if (!parsed.success) {
    const faults = parsed.issues.map((issue) => `${v.getDotPath(issue)} ${issue.message}`);
    throw new CommandError(`In ${where}: ${faults.join("; ")}.`);
  }
  return {
    settings: parsed.output,
    ignored: entries.map(([key]) => key).filter((key) => !Object.hasOwn(Settings.entries, key)),
    usesEnvironment: sources.some((source) => source.isEnvironment),
    unseenFile: sources.every((source) => source.isEnvironment) ? parsed.output["config-path"] : undefined,
  };
}

function readSources(file: string, files: string[]): Source[] {
  const content = readIfPresent(file);
  if (content === undefined) throw new CommandError(`There is no file ${file}.`);
  if (content.trim() === "") throw new CommandError(`${file} is empty.`);
  refuseOtherFormats(content, file);
  const sources = parseSources(content, file, files);
  if (sources.some(({ entries }) => entries.length > 0)) return sources;
  throw unreadable(
    `${file} has no host and no OIDC settings. Pass the file that has them: GoToSocial's config.yaml, an env file, a Compose file or Kubernetes manifests.`,
  );
}

function parseSources(content: string, file: string, files: string[]): Source[] {
  if (isKubernetesFile(content)) {
    const { variables, configFile } = kubernetesSettings(parseYamlFile(content, file), file);
    const inner = configFile ? parseSources(configFile.content, `${file} (${configFile.name})`, files) : [];
    return [...inner, fromEnvironment(variables, file)];
  }
  if (isEnvFile(content)) return [fromEnvironment(parseEnvFile(content, file), file)];

  const [yaml, ...more] = parseYamlFile(content, file);
  if (more.length > 0)
    throw new CommandError(`${file} has several YAML documents. Pass a copy with only GoToSocial's.`);
  if (v.is(Mapping, yaml) && yaml.services) {
    const { variables, envFiles } = composeEnvironment(yaml.services, file, files);
    return [{ ...fromEnvironment(variables, file), includes: envFiles }];
  }
  return [fromConfigFile(yaml, file)];
}

function fromConfigFile(yaml: unknown, file: string): Source {
  const top = lowerKeys(yaml);
  if (top.some(([key, value]) => key !== "oidc" && holdsSettings(value))) {
    throw unreadable(
      `${file} has GoToSocial's settings inside those of another tool, such as Helm or Ansible. Pass the file that the tool makes from it, such as the output of \`helm template\`.`,
    );
  }
  const nested = lowerKeys(Object.fromEntries(top).oidc).map(([key, value]): [string, unknown] => [
    NESTED_KEYS.get(key) ?? `oidc.${key}`,
    value,
  ]);
  const flat = top.filter(([key]) => /^(host$|protocol$|oidc.)/.test(key));
  // A port alone is no sign of GoToSocial.
  const port = flat.length > 0 ? top.filter(([key]) => key === "port") : [];
  return { file, entries: [...nested, ...flat, ...port], isEnvironment: false };
}

function holdsSettings(value: unknown): boolean {
  return typeof value === "object" && /"(oidc[\w-]*":|GTS_(HOST|OIDC_))/.test(JSON.stringify(value));
}

function fromEnvironment(variables: Environment, file: string): Source {
  const keyOf = (name: string): string => name.slice("GTS_".length).toLowerCase().replaceAll("_", "-");
  return { file, entries: [...variables].map(([name, value]) => [keyOf(name), value]), isEnvironment: true };
}

function lowerKeys(mapping: unknown): [string, unknown][] {
  return v.is(Mapping, mapping) ? Object.entries(mapping).map(([key, value]) => [key.toLowerCase(), value]) : [];
}
