import { Command } from "commander";
import { VERSION } from "../src/contract/version.ts";
import { brakeCommand } from "./brake/command.ts";
import { demoCommand } from "./demo/command.ts";
import { deployCommand } from "./deploy/command.ts";
import { doctorCommand } from "./doctor/command.ts";
import { eventsCommand } from "./events/command.ts";
import { exportCommand } from "./export/command.ts";
import { importCommand } from "./import/command.ts";
import { initCommand } from "./init/command.ts";
import { reconcileCommand } from "./reconcile/command.ts";
import { settleCommand } from "./reconcile/settle.ts";
import { rolesCommand } from "./roles/command.ts";
import { serveCommand } from "./serve/command.ts";
import { usersCommand } from "./users/command.ts";

export function newProgram(): Command {
  return new Command("gts-edge-auth")
    .description("Single sign-on for GoToSocial, on a Cloudflare Worker or on your own server")
    .version(VERSION)
    .showHelpAfterError("Add --help to see the options.")
    .addCommand(demoCommand())
    .addCommand(initCommand())
    .addCommand(deployCommand())
    .addCommand(serveCommand())
    .addCommand(doctorCommand())
    .addCommand(importCommand())
    .addCommand(exportCommand())
    .addCommand(reconcileCommand())
    .addCommand(settleCommand())
    .addCommand(rolesCommand())
    .addCommand(brakeCommand())
    .addCommand(usersCommand())
    .addCommand(eventsCommand());
}
