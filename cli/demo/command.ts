import { Command, InvalidArgumentError } from "commander";
import { CommandError } from "../command-error.ts";
import { APP_PATH } from "./app.ts";
import type { Checked } from "./check.ts";
import { freePort } from "./serve.ts";

const DEFAULT_PORT = 8787;

interface Options {
  check?: boolean;
  json?: boolean;
  port?: number;
  set?: Record<string, string>;
  secondProvider?: boolean;
}

export function demoCommand(): Command {
  return new Command("demo")
    .description("run the Worker, a provider and GoToSocial (or a stand-in) on this machine, with people to sign in as")
    .option("--check", "sign the demo's people in without a browser, and report the accounts they get")
    .option("--json", "with --check: report as JSON")
    .option(
      "--port <number>",
      `where to listen (default: ${DEFAULT_PORT}, or any free port if that is busy)`,
      parsePort,
    )
    .option("--set <NAME=value>", "change one of the Worker's settings; may be repeated", addSetting)
    .option("--second-provider", "add a provider, to see the chooser and linking")
    .addHelpText(
      "after",
      "\nWith GOTOSOCIAL_BIN (and GOTOSOCIAL_WEB) set, the real server runs instead of the stand-in.",
    )
    .action(run);
}

async function run({ check, json, port, set, secondProvider }: Options): Promise<void> {
  // Loaded here, so that the other commands start without miniflare.
  const [{ startDemo }, { checkDemo }] = await Promise.all([import("./demo.ts"), import("./check.ts")]);
  const options = { port: await choosePort(port ?? (check ? 0 : undefined)), settings: set, secondProvider };
  console.error("Building and starting the demo...");
  const demo = await startDemo({ ...options, onLog: check ? undefined : console.log });

  if (check) {
    const results = await checkDemo(demo).finally(demo.stop);
    const report = [`Signed in to ${demo.origin.label}:`, ...results.map(describe)].join("\n");
    console.log(json ? JSON.stringify({ origin: demo.origin.label, results }, null, 2) : report);
    if (!results.every(({ ok }) => ok)) throw new CommandError("Not everyone got the right account.");
    return;
  }
  console.log(`\nOpen ${demo.url}${APP_PATH}\n`);
  console.log(`The server is ${demo.origin.label}. For the other commands: ADMIN_TOKEN=${demo.adminToken}`);
  console.log("Ctrl-C stops it. The Worker's log follows.\n");
}

function describe({ email, claimed, expected, reported, ok }: Checked): string {
  const got = "error" in reported ? reported.error : `${reported.username} (${reported.role})`;
  const verdict = ok ? "" : `, but should be ${expected.username} (${expected.role})`;
  return `  ${ok ? "ok   " : "WRONG"} ${`"${claimed}" <${email}>`.padEnd(46)} -> ${got}${verdict}`;
}

function choosePort(wanted: number | undefined): Promise<number> {
  return freePort(wanted ?? DEFAULT_PORT).catch(() => {
    if (wanted !== undefined)
      throw new CommandError(`Port ${wanted} is busy, or not yours to use. Choose another with --port.`);
    console.error(`Port ${DEFAULT_PORT} is busy, so another is used.`);
    return freePort();
  });
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text.trim()) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("Expected a number up to 65535.");
}

function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Expected NAME=value.");
  return { ...earlier, [name]: value };
}
