import * as v from "valibot";
import { type ErrorCode, parseDocument } from "yaml";
import { CommandError } from "../command-error.ts";
import { reasonOf } from "../project/project-file.ts";

export const Mapping = v.record(v.string(), v.unknown());

const Services = v.record(
  v.string(),
  v.object({
    env_file: v.optional(v.unknown()),
    environment: v.nullish(v.union([v.array(v.string()), v.record(v.string(), v.nullable(v.string()))])),
  }),
);

const CAUSES: Partial<Record<ErrorCode, string>> = {
  DUPLICATE_KEY: "this key is given twice",
  TAB_AS_INDENT: "indent with spaces, not tabs",
};

/** Every scalar stays text, so that a client id of twenty digits, or a group named 007, is not read as a number. */
export function parseYamlFile(text: string, file: string): Record<string, unknown> {
  const document = parseDocument(text, { schema: "failsafe", customTags: ["null"], merge: true });
  const [error] = document.errors;
  if (error) {
    // The parser's own message quotes the line, which may hold a secret.
    const cause = CAUSES[error.code] ?? 'check the quotes, the indent and the plain space in "key: value"';
    throw new CommandError(`${file}, line ${error.linePos?.[0].line}: not valid YAML: ${cause}.`);
  }
  try {
    const content: unknown = document.toJS();
    return v.is(Mapping, content) ? content : {};
  } catch (cause) {
    throw new CommandError(`${file}: ${reasonOf(cause)}`);
  }
}

/** The variables that `wanted` picks from the one service of a Compose file that has any. */
export function composeVariables(
  services: unknown,
  file: string,
  wanted: (name: string) => boolean,
): Map<string, string> {
  if (!v.is(Services, services)) throw new CommandError(`${file}: cannot read the services' environments.`);
  const [service, ...others] = Object.values(services)
    .map(({ environment, env_file }) => {
      const pairs = Array.isArray(environment) ? environment.map(splitPair) : Object.entries(environment ?? {});
      return { variables: pairs.filter(([name]) => wanted(name)), hasEnvFile: env_file !== undefined };
    })
    .filter(({ variables }) => variables.length > 0);
  if (!service) return new Map();
  if (others.length > 0) throw new CommandError(`${file} has several GoToSocial services. Pass a copy with only one.`);

  const elsewhere = (what: string): CommandError =>
    new CommandError(`${file}: ${what} set elsewhere. Pass the output of \`docker compose config\`.`);
  // It may hold the allowed groups.
  if (service.hasEnvFile) throw elsewhere("the variables of env_file are");
  return new Map(
    service.variables.map(([name, value]) => {
      if (value === null || value.replaceAll("$$", "").includes("$")) {
        throw elsewhere(`${name} is`);
      }
      return [name, value.replaceAll("$$", "$")];
    }),
  );
}

function splitPair(pair: string): [string, string | null] {
  const equals = pair.indexOf("=");
  return equals < 0 ? [pair, null] : [pair.slice(0, equals), pair.slice(equals + 1)];
}
