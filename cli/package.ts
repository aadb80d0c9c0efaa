import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where this package is, whether checked out or installed. */
export const packageRoot: string = dirname(dirname(fileURLToPath(import.meta.url)));

/** The wrangler that this package pins. Run it with `process.execPath`. */
export const wranglerBin: string = join(
  dirname(createRequire(import.meta.url).resolve("wrangler/package.json")),
  "bin/wrangler.js",
);
