import { parse, stringify, TomlError } from "smol-toml";
import * as v from "valibot";
import { isLoopback } from "../../src/config/values.ts";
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
  name: v.optional(v.string()),
  route: v.optional(Route),
  routes: v.optional(v.array(Route)),
  vars: v.looseObject({ PUBLIC_URL: v.string() }),
  d1_databases: v.array(
    v.object({ binding: v.string(), database_name: v.optional(v.string()), database_id: v.optional(v.string()) }),
  ),
  kv_namespaces: v.optional(v.array(v.object({ binding: v.string(), id: v.optional(v.string()) }))),
  triggers: v.optional(v.object({ crons: v.optional(v.array(v.string())) })),
  observability: v.optional(
    v.object({ enabled: v.optional(v.boolean()), redact_query_string: v.optional(v.boolean()) }),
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

export function parseToml(text: string): unknown {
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

/** A public instance whose GoToSocial is on loopback can only be run by `serve`. */
export function isSelfHosted({ PUBLIC_URL, ORIGIN_URL }: WranglerConfig["vars"]): boolean {
  const isLocal = (url: unknown): boolean => URL.canParse(String(url)) && isLoopback(new URL(String(url)));
  return isLocal(ORIGIN_URL) && !isLocal(PUBLIC_URL);
}

export function routeFor(publicUrl: string): string {
  return `${new URL(publicUrl).host}/auth*`;
}

export function tomlLine(key: string, value: unknown): string {
  return stringify({ [key]: value }).trimEnd();
}

/** Edits the text, not the parsed file, so that comments survive. */
export function addToBinding(text: string, binding: string, line: string): string {
  const edited = text.replace(new RegExp(`^[ \\t]*binding\\s*=\\s*["']${binding}["'].*$`, "m"), `$&\n${line}`);
  if (edited !== text) return edited;
  // An inline table: { binding = "DB" }
  const inline = text.replace(new RegExp(`^[^#\\n]*[{,]\\s*binding\\s*=\\s*["']${binding}["']`, "m"), `$&, ${line}`);
  if (inline !== text) return inline;
  throw new CommandError(`Add ${line} to the ${binding} binding in ${CONFIG_FILE}, then deploy again.`);
}
