import { randomUUID } from "node:crypto";
import { closeSync, existsSync, openSync, readSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { CommandError } from "../command-error.ts";
import { decodeText } from "../text.ts";

/** GoToSocial's example config, with all its comments, is under a third of this. */
const MOST_KB = 256;

/** The text of a file of settings, or nothing if there is no such file. */
export function readIfPresent(path: string): string | undefined {
  try {
    return existsSync(path) ? decodeText(readLimited(path)) : undefined;
  } catch (error) {
    throw new CommandError(`Cannot read ${path}: ${reasonOf(error)}`);
  }
}

/** By reading, since a pipe has no size to ask for. */
function readLimited(path: string): Buffer {
  const bytes = Buffer.alloc(MOST_KB * 1024 + 1);
  const file = openSync(path, "r");
  try {
    for (let size = 0; size < bytes.length; ) {
      const more = readSync(file, bytes, size, bytes.length - size, null);
      if (more === 0) return bytes.subarray(0, size);
      size += more;
    }
  } finally {
    closeSync(file);
  }
  throw new Error(`it is over ${MOST_KB} KB, the limit for a file of settings.`);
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
