import { InvalidArgumentError, Option } from "commander";
import { forShell } from "../shell.ts";

/** How GoToSocial's command line is reached on its host. */
export interface Host {
  gotosocial?: string;
  configPath?: string;
  docker?: string;
  /** A line for the shell, as the operator would type it before `admin account`. */
  command?: string;
}

/** Where its image has it. */
const IN_CONTAINER = "/gotosocial/gotosocial";

export function hostOptions(): Option[] {
  return [
    new Option("--docker <container>", "GoToSocial's container"),
    new Option("--gotosocial <path>", `GoToSocial's binary (with --docker: ${IN_CONTAINER})`),
    new Option("--command <line>", 'any other way to run GoToSocial: what you type before "admin account"')
      .argParser(shellLine)
      .conflicts(["docker", "gotosocial"]),
    new Option("--config-path <file>", "GoToSocial's config file, passed on to it"),
  ];
}

/** Arguments are added to the line. After a line break, `;`, `&`, `|` or `#`, GoToSocial would not get them. */
function shellLine(value: string): string {
  const line = value.trim();
  const unquoted = line.replace(/'[^']*'|"(\\.|[^"\\])*"|\\./g, "_");
  if (line === "" || /[\r\n]/.test(line) || /[;&|\\]$|(^|\s)#|['"]/.test(unquoted)) {
    throw new InvalidArgumentError('Give one line that "admin account promote" can be added to.');
  }
  return line;
}

/** The program and the words that come before `admin account`. Later words stay words, whatever the shell line is. */
export function commandOn({ gotosocial, configPath, docker, command }: Host): [string, ...string[]] {
  const config = configPath ? ["--config-path", configPath] : [];
  if (command) return ["sh", "-c", `${command} "$@"`, "sh", ...config];
  if (docker) return ["docker", "exec", docker, gotosocial ?? IN_CONTAINER, ...config];
  return [gotosocial ?? "gotosocial", ...config];
}

/** The same command with `words` added, as the operator would type it. */
export function typedOn(host: Host, words: string[]): string {
  if (!host.command) return forShell(...commandOn(host), ...words);
  const [, ...config] = commandOn({ configPath: host.configPath });
  return `${host.command} ${forShell(...config, ...words)}`;
}
