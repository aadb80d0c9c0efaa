import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Bundle, bundleWorker } from "../../cli/demo/bundle.ts";
import { packageRoot } from "../../cli/package.ts";
import { cachedDirectory, hashOf } from "./cache.ts";

export const FIRST_RELEASE = "eb5d6eb";
export const SECOND_RELEASE = "2077d28";

const PARTS = ["cli", "migrations", "src", "package.json", "tsconfig.json", "wrangler.toml"];

export interface Release {
  bundle: Bundle;
  /** The directory of its SQL files. */
  migrations: string;
  /** The directory of its command line. */
  cli: string;
}

/** A shallow clone and a tarball have no earlier release. */
export function hasRelease(commit: string): boolean {
  return spawnSync("git", ["-C", packageRoot, "cat-file", "-e", `${commit}:src`]).status === 0;
}

/** A release, built from git's history with this checkout's libraries. */
export async function releaseAt(commit: string): Promise<Release> {
  const libraries = hashOf([packageRoot, readFileSync(join(packageRoot, "package-lock.json"), "utf8")]);
  const root = await cachedDirectory(`releases/${commit}-${libraries.slice(0, 16)}`, async (directory) => {
    const input = execFileSync("git", ["-C", packageRoot, "archive", commit, ...PARTS], { maxBuffer: Infinity });
    execFileSync("tar", ["-x", "-C", directory], { input });
    symlinkSync(join(packageRoot, "node_modules"), join(directory, "node_modules"));
    writeFileSync(join(directory, "bundle.json"), JSON.stringify(await bundleWorker(directory)));
  });
  const bundle = JSON.parse(readFileSync(join(root, "bundle.json"), "utf8"));
  return { bundle, migrations: join(root, "migrations"), cli: join(root, "cli") };
}
