import { existsSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { readIfPresent } from "../project/project-file.ts";
import { type Environment, isWanted, parseEnvFile } from "./env-file.ts";

const EnvFile = v.union([v.string(), v.object({ path: v.string(), required: v.optional(v.string()) })]);

const Service = v.object({
  image: v.nullish(v.string(), ""),
  env_file: v.nullish(v.union([v.array(EnvFile), EnvFile]), []),
  environment: v.nullish(v.union([v.array(v.string()), v.record(v.string(), v.nullable(v.string()))]), []),
  extends: v.optional(v.unknown()),
});
type Service = v.InferOutput<typeof Service>;

export interface ComposeEnvironment {
  variables: Environment;
  /** The files among `given` that the service names. They are part of `variables` already. */
  envFiles: string[];
}

/**
 * The environment of a Compose file's GoToSocial service.
 * @param given The other files that were passed, among which may be an env file that is not beside the Compose file.
 */
export function composeEnvironment(services: unknown, file: string, given: string[]): ComposeEnvironment {
  const parsed = v.safeParse(v.record(v.string(), Service), services);
  if (!parsed.success) throw new CommandError(`${file}: cannot read the services' environments.`);
  const service = goToSocialAmong(parsed.output, file);
  if (service?.extends) throw setElsewhere(file, "the service that it extends is");

  const envFiles = [service?.env_file ?? []].flat().flatMap((entry) => findEnvFile(entry, file, given));
  const own = pairsOf(service).map(([name, value]): [string, string] => {
    if (value === null || value.replaceAll("$$", "").includes("$")) throw setElsewhere(file, `${name} is`);
    return [name, value.replaceAll("$$", "$")];
  });
  // As in Compose, a later env file wins over an earlier one, and `environment` over them all.
  const inherited = envFiles.flatMap((path) => [...parseEnvFile(readIfPresent(path) ?? "", path)]);
  return { variables: new Map([...inherited, ...own]), envFiles };
}

/** By its variables, or else by its image, or else by its name. A database may share the same env file. */
function goToSocialAmong(services: Record<string, Service>, file: string): Service | undefined {
  const all = Object.entries(services);
  const [found = []] = [
    all.filter(([, service]) => pairsOf(service).length > 0),
    all.filter(([, { image }]) => /(^|\/)gotosocial([:@]|$)/.test(image)),
    all.filter(([name]) => /^(gotosocial|gts)$/i.test(name)),
    all.length === 1 ? all : [],
  ].filter((candidates) => candidates.length > 0);
  if (found.length > 1) throw new CommandError(`${file} has several GoToSocial services. Pass a copy with only one.`);
  return found[0]?.[1];
}

/** A file that is missing may hold the allowed groups, so only one that Compose itself would skip is skipped. */
function findEnvFile(entry: v.InferOutput<typeof EnvFile>, file: string, given: string[]): string[] {
  const { path, required } = typeof entry === "string" ? { path: entry, required: "true" } : entry;
  const beside = resolve(dirname(file), path);
  const found = existsSync(beside) ? beside : given.find((other) => basename(other) === basename(path));
  if (found) return [resolve(found)];
  if (required === "false") return [];
  throw new CommandError(
    `${file} names the env file ${path}, which is not there. Pass that file too, or the output of \`docker compose config\`.`,
  );
}

function pairsOf(service: Service | undefined): [string, string | null][] {
  const environment = service?.environment ?? [];
  const pairs = Array.isArray(environment) ? environment.map(splitPair) : Object.entries(environment);
  return pairs.filter(([name]) => isWanted(name));
}

function splitPair(pair: string): [string, string | null] {
  const equals = pair.indexOf("=");
  return equals < 0 ? [pair, null] : [pair.slice(0, equals), pair.slice(equals + 1)];
}

function setElsewhere(file: string, what: string): CommandError {
  return new CommandError(
    `${file}: ${what} set elsewhere. Run \`docker compose config > resolved.yaml\` beside it, and pass resolved.yaml.`,
  );
}
