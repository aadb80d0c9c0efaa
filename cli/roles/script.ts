import { readFile } from "node:fs/promises";
import { posix } from "node:path";
import { Credential } from "../../src/contract/api.ts";
import { issuerOf } from "../../src/contract/paths.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { forShell } from "../shell.ts";
import { commandOn, type Host } from "./host.ts";

/** `restart` is a line for the shell, as the operator would type it. */
export async function scriptFor(api: Connection, host: Host, restart?: string): Promise<string> {
  const run = `${changeDirectory(host)}exec ${forShell(...commandOn(host))} "$@"`;
  const restarting = restart
    ? forShell("sh", "-c", restart)
    : host.docker && forShell("docker", "restart", host.docker);
  const { credential } = await ask(api, "roles/credential", {}, Credential);
  const settings = [
    `url=${forShell(`${api.url}/auth/api/roles/changes`)}`,
    `discovery_url=${forShell(`${issuerOf(api.url)}/.well-known/openid-configuration`)}`,
    `credential=${forShell(credential)}`,
    `run_gotosocial() ( ${run} )`,
    `restart_gotosocial() { ${restarting ?? 'say "This script has no restart command." >&2; false'}; }`,
  ];
  const template = await readFile(new URL("script.sh", import.meta.url), "utf8");
  // A checkout on Windows may have changed the line ends.
  return template.replaceAll("\r", "").replace("# SETTINGS", () => settings.join("\n"));
}

/** With a relative `db-address`, GoToSocial would make an empty database wherever cron starts. */
function changeDirectory({ docker, command, gotosocial, configPath }: Host): string {
  if (docker || command) return "";
  if (!gotosocial) throw new CommandError("--script needs --docker CONTAINER, --gotosocial PATH or --command LINE.");
  if (![gotosocial, configPath ?? "/"].every(posix.isAbsolute)) {
    throw new CommandError("With --script, give --gotosocial and --config-path in full, from / on GoToSocial's host.");
  }
  return `cd ${forShell(posix.dirname(configPath ?? gotosocial))} && `;
}
