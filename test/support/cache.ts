import { createHash, randomUUID } from "node:crypto";
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** What is slow to make is kept here between runs. Deleting it is always safe. */
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "gts-edge-auth");

export const hashOf = (parts: unknown): string => createHash("sha256").update(JSON.stringify(parts)).digest("hex");

/** The cache's directory of this name. If it is not there yet, `fill` makes its contents. */
export async function cachedDirectory(name: string, fill: (directory: string) => Promise<unknown>): Promise<string> {
  const directory = join(CACHE, name);
  if (existsSync(directory)) return directory;
  // Filled beside its place and then moved, so that nobody sees half of it.
  const draft = `${directory}.${randomUUID()}`;
  mkdirSync(draft, { recursive: true });
  try {
    await fill(draft);
    renameSync(draft, directory);
  } catch (error) {
    rmSync(draft, { recursive: true });
    // Another process may have made it meanwhile.
    if (!existsSync(directory)) throw error;
  }
  return directory;
}
