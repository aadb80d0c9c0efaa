import * as v from "valibot";
import { type ErrorCode, Lexer, Parser, parseDocument } from "yaml";
import { CommandError } from "../command-error.ts";
import { reasonOf } from "../project/project-file.ts";
import { count } from "../terminal.ts";

export const Mapping = v.record(v.string(), v.unknown());

const Services = v.record(
  v.string(),
  v.object({
    env_file: v.optional(v.unknown()),
    environment: v.nullish(v.union([v.array(v.string()), v.record(v.string(), v.nullable(v.string()))])),
  }),
);

const DEEPEST = 64;
/** Ten times those of GoToSocial's example config. The parser's time grows with their square. */
const MOST_TOKENS = 40_000;

const CAUSES: Partial<Record<ErrorCode, string>> = {
  DUPLICATE_KEY: "this key is given twice",
  TAB_AS_INDENT: "indent with spaces, not tabs",
};

/** Every scalar stays text, so that a client id of twenty digits, or a group named 007, is not read as a number. */
export function parseYamlFile(text: string, file: string): Record<string, unknown> {
  insistOnLimits(text, file);
  const document = parseDocument(text, { schema: "failsafe", customTags: ["null"], merge: true, prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    // The parser's own message quotes the line, which may hold a secret.
    const cause = CAUSES[error.code] ?? 'check the quotes, the indent and the plain space in "key: value"';
    throw new CommandError(
      `${file}, line ${text.slice(0, error.pos[0]).split("\n").length}: not valid YAML: ${cause}.`,
    );
  }
  try {
    const content: unknown = document.toJS();
    return v.is(Mapping, content) ? content : {};
  } catch (cause) {
    throw new CommandError(`${file}: ${reasonOf(cause)}`);
  }
}

/** The parser has none of its own, so it is fed a token at a time and watched. */
function insistOnLimits(text: string, file: string): void {
  const parser = new Parser();
  let tokens = 0;
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > DEEPEST + 2) throw new CommandError(`${file} is nested over ${DEEPEST} levels deep.`);
    if (++tokens > MOST_TOKENS) throw new CommandError(`${file} has over ${count(MOST_TOKENS, "YAML token")}.`);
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
