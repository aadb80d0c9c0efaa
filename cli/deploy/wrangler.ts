import { spawnSync } from "node:child_process";
import { CommandError } from "../command-error.ts";
import { wranglerBin } from "../package.ts";
import { CONFIG_FILE } from "../project/wrangler-config.ts";

/** `captured`: the output is returned. `unattended`: it is shown, and wrangler asks nothing. `attended`: it may ask. */
export type Mode = "captured" | "unattended" | "attended";

export interface Outcome {
  ok: boolean;
  stdout: string;
  stderr: string;
}

export type Wrangler = (args: string[], mode: Mode) => Outcome;

export function wranglerIn(directory: string): Wrangler {
  return (args, mode) => {
    const output = mode === "captured" ? "pipe" : "inherit";
    // Without --config, a wrangler.json in any directory above would win.
    const child = spawnSync(process.execPath, [wranglerBin, ...args, "--config", CONFIG_FILE], {
      cwd: directory,
      encoding: "utf8",
      // Wrangler prints its JSON through its logger, which a quieter level would silence.
      env: mode === "captured" ? { ...process.env, WRANGLER_LOG: "log" } : process.env,
      stdio: [mode === "attended" ? "inherit" : "ignore", output, output],
    });
    if (child.error) throw new CommandError(`Cannot run wrangler: ${child.error.message}`);
    return { ok: child.status === 0, stdout: child.stdout ?? "", stderr: child.stderr ?? "" };
  };
}

/** Stops with `failure`, followed by whatever wrangler said that has not been shown. */
export function insist(outcome: Outcome, failure: string): void {
  if (!outcome.ok) throw new CommandError(`${failure}\n${outcome.stderr}`.trimEnd());
}
