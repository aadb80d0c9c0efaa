import { execFile } from "node:child_process";
import { mkdtemp, readFile, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { promisify } from "node:util";
import { parse } from "smol-toml";
import { packageRoot, wranglerBin } from "../package.ts";

export interface Bundle {
  script: string;
  compatibilityDate: string;
}

/** The Worker as `wrangler deploy` would upload it. It is built in a scratch directory: the package may be read-only. */
export async function bundleWorker(root = packageRoot): Promise<Bundle> {
  const { name, minify, keep_names, compatibility_date } = parse(await readFile(join(root, "wrangler.toml"), "utf8"));
  const scratch = await realpath(await mkdtemp(join(tmpdir(), "gts-edge-auth-")));
  try {
    // Relative, since wrangler joins `tsconfig` to its own directory. Inside node_modules none is found unless named.
    const inPackage = (path: string): string => relative(scratch, join(root, path));
    const config = {
      name,
      minify,
      keep_names,
      compatibility_date,
      main: inPackage("src/index.ts"),
      tsconfig: inPackage("tsconfig.json"),
    };
    await writeFile(join(scratch, "wrangler.json"), JSON.stringify(config));
    await promisify(execFile)(process.execPath, [wranglerBin, "deploy", "--dry-run", "--outdir", "out"], {
      cwd: scratch,
      // Both would reach for the network: the banner checks for updates.
      env: { ...process.env, WRANGLER_SEND_METRICS: "false", WRANGLER_HIDE_BANNER: "true" },
    });
    const script = await readFile(join(scratch, "out/index.js"), "utf8");
    return {
      script: script.replace(/^\/\/# sourceMappingURL=.*$/m, ""),
      compatibilityDate: String(compatibility_date),
    };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
