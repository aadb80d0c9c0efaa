import { Command } from "commander";
import { siteAt, urlOption } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { columns, count, jsonOption, report } from "../terminal.ts";
import { diagnose } from "./doctor.ts";

export function doctorCommand(): Command {
  return new Command("doctor")
    .description(
      "check the route, the settings, the storage, the provider and GoToSocial, and give the fix for each miss",
    )
    .addOption(urlOption())
    .addOption(jsonOption())
    .action(async (options: { url: string; json?: boolean }) => {
      const findings = await diagnose(siteAt(options.url), process.env);
      report(options, findings, columns(findings.map(({ result, check, message }) => [result, check, message])));
      const failures = findings.filter(({ result }) => result === "fail").length;
      if (failures > 0) throw new CommandError(`${count(failures, "check")} failed.`);
    });
}
