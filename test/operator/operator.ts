import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { expect, onTestFinished, vi } from "vitest";
import { brakeCommand } from "../../cli/brake/command.ts";
import { CommandError } from "../../cli/command-error.ts";
import { doctorCommand } from "../../cli/doctor/command.ts";
import { eventsCommand } from "../../cli/events/command.ts";
import { exportCommand } from "../../cli/export/command.ts";
import { importCommand } from "../../cli/import/command.ts";
import { reconcileCommand } from "../../cli/reconcile/command.ts";
import { settleCommand } from "../../cli/reconcile/settle.ts";
import { rolesCommand } from "../../cli/roles/command.ts";
import { usersCommand } from "../../cli/users/command.ts";
import { tokenOf } from "../support/api.ts";

/** Runs a command against the world's Worker, in this process. `error` is set when it would exit with 1. */
export function cli(world, ...args) {
  const program = new Command();
  for (const make of [
    brakeCommand,
    doctorCommand,
    eventsCommand,
    exportCommand,
    importCommand,
    reconcileCommand,
    rolesCommand,
    settleCommand,
    usersCommand,
  ]) {
    program.addCommand(make());
  }
  return runProgram(program, CommandError, world, args);
}

/** @param Refusal The class of the errors that the program reports to its user. */
export async function runProgram(program, Refusal, world, args) {
  const lines = { log: [], error: [] };
  const spies = Object.keys(lines).map((to) =>
    vi.spyOn(console, to).mockImplementation((line) => lines[to].push(line)),
  );
  vi.stubEnv("ADMIN_TOKEN", tokenOf(world));
  let error;
  try {
    await program.parseAsync([...args, "--url", world.url], { from: "user" });
  } catch (thrown) {
    if (!(thrown instanceof Refusal)) throw thrown;
    error = thrown.message;
  } finally {
    for (const spy of spies) spy.mockRestore();
    vi.unstubAllEnvs();
  }
  const out = lines.log.join("\n");
  return { out, error, warnings: lines.error.join("\n"), json: args.includes("--json") && out && JSON.parse(out) };
}

/** The same, for a command that must not fail. */
export async function succeeding(world, ...args) {
  const result = await cli(world, ...args);
  expect(result.error, result.out).toBeUndefined();
  return result;
}

/** A path that is removed after the test. */
export function scratch(name, contents = undefined, options = {}) {
  const directory = mkdtempSync(join(tmpdir(), "gts-edge-auth-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  if (contents !== undefined) writeFileSync(join(directory, name), contents, options);
  return join(directory, name);
}

export function row(username, more = {}) {
  return { username, email: `${username}@example.org`, external_id: null, admin: false, ...more };
}

export const listOf = (rows) => scratch("users.json", JSON.stringify(rows));

/** Every table that a backup holds. */
export async function dump(world) {
  const tables = ["users", "accounts", "identities", "unlinked_identities", "erasures", "events"];
  const read = async (table) => [table, await world.sql(`select * from ${table} order by 1, 2`)];
  return Object.fromEntries(await Promise.all(tables.map(read)));
}
