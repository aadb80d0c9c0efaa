import type { Command } from "commander";
import { CommandError } from "./command-error.ts";

/** Runs the command that the arguments name, and reports a failure that the operator can act on. */
export async function run(program: Command): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) stream.on("error", ignoreClosedPipe);
  try {
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof CommandError)) return ignoreClosedPipe(error);
    console.error(`error: ${error.message}`);
    process.exitCode = 1;
  }
}

/** A reader such as `head` may leave early. The command still runs to its end, so that no change is left half made. */
function ignoreClosedPipe(error: unknown): void {
  if (!isClosedPipe(error)) throw error;
}

export function isClosedPipe(error: unknown): boolean {
  return error instanceof Error && "code" in error && error.code === "EPIPE";
}
