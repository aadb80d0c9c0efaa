import { Command } from "commander";

export function deployCommand(): Command {
  return new Command("deploy");
}
