import { Command } from "commander";
import { CommandError } from "./command-error.ts";
import { demoCommand } from "./demo/command.ts";
import { deployCommand } from "./deploy/command.ts";
import { initCommand } from "./init/command.ts";

const program = new Command("gts-edge-auth")
  .description("Single sign-on for GoToSocial, on a Cloudflare Worker")
  .showHelpAfterError("Add --help to see the options.")
  .addCommand(demoCommand())
  .addCommand(initCommand())
  .addCommand(deployCommand());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommandError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
