import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { readIfPresent, reasonOf } from "../project/project-file.ts";
import { CONFIG_FILE } from "../project/wrangler-config.ts";

/** Not `bin/wrangler.js`, which starts this and then exits with 0 if it is killed. */
const PROGRAM = createRequire(import.meta.url).resolve("wrangler");

/** `captured`: the output is returned, and wrangler asks nothing. `attended`: it is shown, and wrangler may ask. */
export type Mode = "captured" | "attended";

/** The last line that wrangler writes for other programs: the version that it deployed, or Cloudflare's error code. */
const Result = v.fallback(
  v.pipe(v.string(), v.parseJson(), v.object({ version_id: v.nullish(v.string()), code: v.optional(v.number()) })),
  {},
);

export interface Outcome extends v.InferOutput<typeof Result> {
  ok: boolean;
  stdout: string;
  stderr: string;
}

export type Wrangler = (args: string[], mode: Mode) => Promise<Outcome>;

/** What to do about Cloudflare's error codes, where its own message leaves that open. */
const ADVICE = new Map([
  [10000, "Run `npx wrangler login`, or give CLOUDFLARE_API_TOKEN edit rights to Workers Scripts, Routes, KV and D1."],
  [
    10063,
    "The account needs a workers.dev subdomain, though this Worker uses none: open Workers in the dashboard once.",
  ],
  [
    10072,
    "The Worker needs a cron trigger, and a free account has five: remove another Worker's, or use the paid plan.",
  ],
]);

export function wranglerIn(directory: string, env: NodeJS.ProcessEnv = process.env): Wrangler {
  return (args, mode) =>
    inScratch(async (scratch) => {
      const results = join(scratch, "results.jsonl");
      // Without --config, a wrangler.json in any directory above would win.
      const child = spawn(process.execPath, ["--no-warnings", PROGRAM, ...args, "--config", CONFIG_FILE], {
        cwd: directory,
        // Wrangler prints its JSON through its logger, which a quieter level would silence.
        env: { ...env, WRANGLER_OUTPUT_FILE_PATH: results, ...(mode === "captured" && { WRANGLER_LOG: "log" }) },
        stdio: mode === "captured" ? ["ignore", "pipe", "pipe"] : "inherit",
      });
      const [stdout, stderr] = await Promise.all([
        child.stdout ? text(child.stdout) : "",
        child.stderr ? text(child.stderr) : "",
        once(child, "close"),
      ]).catch((error) => {
        throw new CommandError(`Cannot run wrangler: ${reasonOf(error)}`);
      });
      const result = v.parse(Result, readIfPresent(results)?.trimEnd().split("\n").at(-1));
      const killed = child.signalCode ? `Wrangler was stopped by ${child.signalCode}.` : "";
      return { ...result, ok: child.exitCode === 0, stdout, stderr: stderr + killed };
    });
}

/** Stops with `failure`, followed by whatever wrangler said that has not been shown. */
export function insist({ ok, stderr, code = 0 }: Outcome, failure: string): void {
  if (!ok) throw new CommandError([failure, stderr.trim(), ADVICE.get(code)].filter(Boolean).join("\n"));
}

export async function inScratch<Value>(work: (directory: string) => Promise<Value>): Promise<Value> {
  const directory = mkdtempSync(join(tmpdir(), "gts-edge-auth-"));
  try {
    return await work(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
