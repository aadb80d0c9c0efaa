import { CommandError } from "./command-error.ts";
import { newProgram } from "./program.ts";

try {
  await newProgram().parseAsync();
} catch (error) {
  if (!(error instanceof CommandError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
