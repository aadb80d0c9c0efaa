import { realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { CommandError } from "../command-error.ts";
import { isClosedPipe } from "../run.ts";

/** To a file that only its owner can read, or to standard output for "-". */
export async function save(file: string, pieces: Iterable<string>): Promise<void> {
  const text = inBlocks(pieces);
  try {
    await (file === "-" ? pipeline(text, process.stdout, { end: false }) : replace(file, text));
  } catch (error) {
    // A reader such as `head` has all that it wants.
    if (file === "-" && isClosedPipe(error)) return;
    const where = file === "-" ? "the output" : file;
    throw new CommandError(`Could not write ${where}: ${error instanceof Error ? error.message : error}`);
  }
}

/** By way of a second file, so that a full disk does not cost the last good backup. */
async function replace(file: string, text: Iterable<string>): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  // A pipe or a device is written to, never replaced.
  if (existing && !existing.isFile()) return writeFile(file, text);
  const target = existing ? await realpath(file) : file;
  const draft = `${target}.${process.pid}.tmp`;
  try {
    await writeFile(draft, text, { mode: 0o600, flag: "wx", flush: true });
    await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
}

/** A write for each row would take most of the time. */
function* inBlocks(pieces: Iterable<string>): Generator<string> {
  let block = "";
  for (const piece of pieces) {
    block += piece;
    if (block.length < 64 * 1024) continue;
    yield block;
    block = "";
  }
  yield block;
}
