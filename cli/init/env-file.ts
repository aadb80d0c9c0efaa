import { CommandError } from "../command-error.ts";

const ASSIGNMENT = /^\s*(?:export\s+)?(GTS_\w+)\s*=(.*)$/;
const QUOTED = /^(?:"([^"]*)"|'([^']*)')(?:\s+#.*)?$/;

export function isEnvFile(text: string): boolean {
  return text.split("\n").some((line) => ASSIGNMENT.test(line));
}

/**
 * The variables that `wanted` picks. Node's own parser cuts `a#b` down to `a` and skips lines that it cannot read,
 * and either could turn one group into another, or a list of allowed groups into none.
 */
export function parseEnvFile(text: string, file: string, wanted: (name: string) => boolean): Map<string, string> {
  const variables = new Map<string, string>();
  for (const [index, line] of text.split("\n").entries()) {
    const place = `${file}, line ${index + 1}`;
    const [, name, value] = ASSIGNMENT.exec(line) ?? [];
    if (name !== undefined && value !== undefined) {
      if (wanted(name)) variables.set(name, unquote(value, place));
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
  // Shells, Compose and `docker run` each read these in their own way.
  if (/\$[\w{($]|\\["\\$]|\\$/.test(value) || (double === undefined && /^["']/.test(value))) {
    throw new CommandError(
      `${place}: the value has a variable, an escape or a stray quote. Put it in single quotes, as GoToSocial receives it.`,
    );
  }
  return value;
}
