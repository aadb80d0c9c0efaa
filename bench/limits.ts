import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inScratch } from "../cli/deploy/wrangler.ts";
import { memoryRow, peakOf } from "./memory.ts";
import type { Row } from "./table.ts";

/** What it costs the command line to refuse a file that is past its limits. */
export function limitRows(workerUrl: string): Promise<Row[]> {
  return inScratch(async (directory) => {
    writeFileSync(join(directory, "deep.json"), "[".repeat(90e6));
    writeFileSync(join(directory, "deep.yaml"), `a: ${"[".repeat(2e6)}`);
    const json = await peakOf(directory, ["import", "deep.json", "--url", workerUrl], /levels deep/);
    const yaml = await peakOf(directory, ["init", "--no-input", "--from", "deep.yaml"], /over 256 KB/);
    return [memoryRow("Peak memory of refusing 90 MB of `[`", json, `${yaml} MB for 2 MB of nested YAML`)];
  });
}
