import { execFile } from "node:child_process";
import { join } from "node:path";
import { packageRoot } from "../cli/package.ts";
import type { Row } from "./table.ts";

export const SETTINGS = { PUBLIC_URL: "https://social.example.org", ADMIN_TOKEN: "bench" };

const MOST_MB = 300;
const REPORT_PEAK = "data:text/javascript,process.on('exit',()=>console.log(process.resourceUsage().maxRSS))";

/** A command's peak memory in MB. It must succeed, or else fail with `refusal`. */
export function peakOf(directory: string, args: string[], refusal?: RegExp): Promise<number> {
  const command = ["--import", REPORT_PEAK, join(packageRoot, "cli/bin.js"), ...args];
  const options = { cwd: directory, env: { ...process.env, ...SETTINGS } };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, command, options, (error, stdout, stderr) => {
      if (refusal ? !refusal.test(stderr) : error) reject(new Error(`${args[0]} ended otherwise: ${stderr}`));
      else resolve(Math.round((Number(stdout.trimEnd().split("\n").at(-1)) * 1024) / 1e6));
    });
  });
}

export function memoryRow(figure: string, peak: number, beside: string): Row {
  return { figure, measured: `${peak} MB`, beside, target: `${MOST_MB} MB`, met: peak < MOST_MB };
}
