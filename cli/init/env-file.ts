import { CommandError } from "../command-error.ts";
import { isTemplateValue } from "./other-formats.ts";

const ASSIGNMENT = /^\s*(?:export\s+)?(GTS_\w+)\s*=(.*)$/;
const QUOTED = /^(?:"([^"]*)"|'([^']*)')(?:\s+#.*)?$/;

export type Environment = Map<string, string>;

/** Whether `init` has a use for this variable of GoToSocial's. */
export function isWanted(name: string): boolean {
  return /^GTS_(HOST$|PROTOCOL$|CONFIG_PATH$|OIDC_)/.test(name);
}

export function isEnvFile(text: string): boolean {
  return text.split("\n").some((line) => ASSIGNMENT.test(line));
}

/**
 * The wanted variables. Node's own parser cuts `a#b` down to `a` and skips lines that it cannot read,
 * and either could turn one group into another, or a list of allowed groups into none.
 */
export function parseEnvFile(text: string, file: string): Environment {
  const variables = new Map<string, string>();
  for (const [index, line] of text.split("\n").entries()) {
    const place = `${file}, line ${index + 1}`;
    const [, name, value] = ASSIGNMENT.exec(line) ?? [];
    if (name !== undefined && value !== undefined) {
      if (isWanted(name)) variables.set(name, unquote(value, place));
    } else if (/^[^#]*GTS_OIDC_/.test(line)) {
      throw new CommandError(`${place}: expected NAME=value.`);
    }
  }
  return variables;
}

function unquote(written: string, place: string): string {
  const [, double, single] = QUOTED.exec(written.trim()) ?? [];
  if (single !== undefined) return single;
  const value = double ?? written.replace(/\s#.*/, "").trim();
  // A template value is never used, so however it is quoted, the operator is asked for the real one.
  if (isTemplateValue(value)) return value;
  // Shells, Compose and `docker run` each read these in their own way.
  if (/\$[\w{($]|\\["\\$]|\\$/.test(value) || (double === undefined && /^["']|;$/.test(value))) {
    throw new CommandError(
      `${place}: the value has a variable, an escape, a final semicolon or a stray quote. Write the value that GoToSocial receives, in single quotes.`,
    );
  }
  return value;
}
