import { Command } from "commander";
import { run } from "../run.ts";
import { serveCommand } from "./command.ts";

await run(new Command("gts-edge-auth").addCommand(serveCommand()));
