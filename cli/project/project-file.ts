import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { CommandError } from "../command-error.ts";
import { decodeText } from "../text.ts";

/** The file's text, or nothing if there is no such file. */
export function readIfPresent(path: string): string | undefined {
  try {
    return existsSync(path) ? decodeText(readFileSync(path)) : undefined;
  } catch (error) {
    throw new CommandError(`Cannot read ${path}: ${reasonOf(error)}`);
  }
}

/** Replaces the file in one step, so that a full disk or an interruption leaves the old one whole. */
export function replaceFile(path: string, text: string, mode = 0o644): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    writeFileSync(draft, text, { mode, flag: "wx" });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new CommandError(`Cannot write ${path}: ${reasonOf(error)}`);
  }
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
