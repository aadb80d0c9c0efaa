import { parse, stringify, TomlError } from "smol-toml";
import * as v from "valibot";
import { CommandError } from "../command-error.ts";

export const CONFIG_FILE = "wrangler.toml";

const Route = v.union([
  v.string(),
  v.pipe(
    v.object({ pattern: v.string() }),
    v.transform(({ pattern }) => pattern),
  ),
]);

const Config = v.object({
  route: v.optional(Route),
  routes: v.optional(v.array(Route)),
  vars: v.looseObject({ PUBLIC_URL: v.string() }),
  d1_databases: v.array(
    v.object({ binding: v.string(), database_name: v.optional(v.string()), database_id: v.optional(v.string()) }),
  ),
});

export type WranglerConfig = v.InferOutput<typeof Config>;

export function parseConfig(text: string): WranglerConfig {
  const parsed = v.safeParse(Config, parseToml(text));
  if (parsed.success) return parsed.output;
  throw new CommandError(
    `${CONFIG_FILE} has no valid ${v.getDotPath(parsed.issues[0])}. If it is another Worker's, use an empty directory.`,
  );
}

function parseToml(text: string): unknown {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    throw new CommandError(`${CONFIG_FILE}, line ${error.line}: ${error.message.split("\n")[0]}`);
  }
}

/** True of the file as it is shipped, before `init` or a person has put an instance's settings in it. */
export function isPlaceholder({ vars }: WranglerConfig): boolean {
  const { PUBLIC_URL, OIDC_ENABLED: _, ...others } = vars;
  return PUBLIC_URL === "https://social.example.org" && Object.keys(others).length === 0;
}

export function routeFor(publicUrl: string): string {
  return `${new URL(publicUrl).host}/auth*`;
}

export function tomlLine(key: string, value: unknown): string {
  return stringify({ [key]: value }).trimEnd();
}

/** Edits the text, not the parsed file, so that comments survive. */
export function withDatabaseId(text: string, id: string): string {
  const line = tomlLine("database_id", id);
  const edited = text.replace(/^[ \t]*binding\s*=\s*["']DB["'].*$/m, (binding) => `${binding}\n${line}`);
  if (edited !== text) return edited;
  throw new CommandError(`Add ${line} to the DB binding in ${CONFIG_FILE}, then deploy again.`);
}
