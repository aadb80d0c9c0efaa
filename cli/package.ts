import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

/** Where this package is, whether checked out or installed. */
export const packageRoot: string = dirname(dirname(fileURLToPath(import.meta.url)));

/** A page of the manual, as a path that opens from where the command was run. */
export function docPage(name: string): string {
  return relative(process.cwd(), join(packageRoot, "docs", `${name}.md`));
}

/** The wrangler that this package pins. Run it with `process.execPath`. */
export const wranglerBin: string = join(
  dirname(createRequire(import.meta.url).resolve("wrangler/package.json")),
  "bin/wrangler.js",
);
