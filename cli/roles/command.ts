import { Command } from "commander";
import type { Drift } from "../../src/admin/api/shapes.ts";
import { type Connection, connect, urlOption } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { columns, count, jsonOption, report } from "../terminal.ts";
import { type Applied, applyRoles, type Binary } from "./apply.ts";
import { argumentsFor, fetchDrift, HOLD_WORDS } from "./drift.ts";

interface Options {
  url: string;
  apply?: boolean;
  gotosocial?: string;
  configPath?: string;
  json?: boolean;
}

export function rolesCommand(): Command {
  return new Command("roles")
    .description("list users whose role at the provider is not their role in GoToSocial, and mend it")
    .addOption(urlOption())
    .option("--apply", "run the commands, on GoToSocial's host")
    .option("--gotosocial <path>", "GoToSocial's binary")
    .option("--config-path <file>", "GoToSocial's config file, passed on to it")
    .addOption(jsonOption())
    .action(async (options: Options) => {
      if (options.apply && !options.gotosocial) throw new CommandError("--apply needs --gotosocial PATH.");
      const binary = { path: options.gotosocial ?? "gotosocial", configPath: options.configPath };
      await (options.apply ? apply : list)(connect(options.url), binary, options);
    });
}

async function list(api: Connection, binary: Binary, options: Options): Promise<void> {
  const drift = await fetchDrift(api);
  const commands = drift
    .filter(({ hold }) => !hold)
    .sort((a, b) => a.role.localeCompare(b.role))
    .map((each) => [binary.path, ...argumentsFor(each, binary.configPath)].map(forShell).join(" "));
  report(options, { drift, commands }, [
    ...(drift.length > 0
      ? tableOf(drift)
      : ["No roles differ, as of each person's last sign-in. Applied changes need a restart of GoToSocial."]),
    ...(commands.length > 0 ? ["", "Add --apply, or run these, and then restart GoToSocial:", ...commands] : []),
  ]);
}

/** With nothing to do it prints nothing, so that cron sends no mail. */
async function apply(api: Connection, binary: Binary, options: Options): Promise<void> {
  const applied: Applied[] = [];
  try {
    for await (const each of applyRoles(api, binary)) applied.push(each);
  } finally {
    const restartDue = applied.some(({ failure }) => !failure);
    report(options, { applied, restartDue }, [
      ...applied.map(lineOf),
      ...(restartDue ? ["Restart GoToSocial: it holds the old roles until then."] : []),
    ]);
  }
  const failed = applied.filter(({ failure }) => failure).length;
  if (failed > 0) throw new CommandError(`${count(failed, "change")} failed. Check --config-path, and who runs this.`);
}

function tableOf(drift: Drift[]): string[] {
  const rows = drift.map(({ username, role, originRole, hold }) => [
    username,
    role,
    originRole ?? "unknown",
    hold ? HOLD_WORDS[hold] : role === "admin" ? "promote" : "demote",
  ]);
  return columns([["USERNAME", "PROVIDER", "GOTOSOCIAL", "TO DO"], ...rows]);
}

function lineOf({ username, role, failure }: Applied): string {
  if (failure) return `Could not ${role === "admin" ? "promote" : "demote"} ${username}: ${failure}`;
  return `${role === "admin" ? "Promoted" : "Demoted"} ${username}.`;
}

function forShell(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
