import { Command } from "commander";
import { SECRETS_FILE } from "../project/secrets-file.ts";
import { deploy } from "./deploy.ts";
import { wranglerIn } from "./wrangler.ts";

export function deployCommand(): Command {
  return new Command("deploy")
    .description("check the settings, create the storage, migrate it, and deploy the Worker with its secrets")
    .option("--dry-run", "check the settings and build the Worker, without a Cloudflare account")
    .option("--replace-secret <names...>", `upload these from ${SECRETS_FILE} even though the Worker has them`)
    .action((options: { dryRun?: boolean; replaceSecret?: string[] }) => {
      const directory = process.cwd();
      return deploy({
        directory,
        dryRun: options.dryRun ?? false,
        replace: options.replaceSecret ?? [],
        wrangler: wranglerIn(directory),
        say: console.log,
      });
    });
}
