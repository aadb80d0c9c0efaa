import { Command, Option } from "commander";
import { connect, urlOption } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { chunkOption, count, parseIssuer, warn } from "../terminal.ts";
import { MAX_BYTES, type Tables, writeBackup } from "./backup.ts";
import { writeCsv } from "./csv.ts";
import { downloadTables } from "./download.ts";
import { save } from "./save.ts";
import { writeSql } from "./sql.ts";

const FORMATS = ["json", "csv", "sql"];

interface Options {
  url: string;
  format?: string;
  issuer?: string;
  events: boolean;
  chunk: number;
}

export function exportCommand(): Command {
  return new Command("export")
    .description("write a backup (json), a list for a spreadsheet (csv), or the way back to built-in OIDC (sql)")
    .argument("[file]", "the file, or - for standard output", "-")
    .addOption(urlOption())
    .addOption(new Option("--format <format>", "by default the file's extension, or else json").choices(FORMATS))
    .option("--issuer <address>", "for sql: the provider that GoToSocial will use, if D1 has several", parseIssuer)
    .option("--no-events", "for json: leave out the event log")
    .addOption(chunkOption())
    .action(async (file: string, options: Options) => {
      const format = options.format ?? FORMATS.find((each) => file.toLowerCase().endsWith(`.${each}`)) ?? "json";
      if (options.issuer && format !== "sql") throw new CommandError("--issuer goes with --format sql.");
      const tables = await downloadTables(connect(options.url), options.chunk, format === "json" && options.events);
      const text = render(tables, format, options.issuer);
      await save(file, text);
      warn(`Exported ${count(tables.users.length, "user")}.`);
      if (format === "json" && Buffer.byteLength(text) > MAX_BYTES) {
        throw new CommandError("The backup is written, but it is over the 100 MB that import reads. Try --no-events.");
      }
    });
}

function render(tables: Tables, format: string, issuer: string | undefined): string {
  if (format === "json") return writeBackup(tables);
  if (format === "csv") return writeCsv(tables);
  const { text, warnings } = writeSql(tables, issuer);
  for (const warning of warnings) warn(`warning: ${warning}`);
  return text;
}
