import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Bundle, bundleWorker } from "../../cli/demo/bundle.ts";
import { packageRoot } from "../../cli/package.ts";
import { CACHE, hashOf } from "./cache.ts";

/** The bundle of the working tree. Wrangler takes seconds, so the last one is kept until a source changes. */
export async function currentBundle(): Promise<Bundle> {
  const sources = readdirSync(join(packageRoot, "src"), { recursive: true, encoding: "utf8" }).map((path) =>
    join("src", path),
  );
  const inputs = [...sources.sort(), "wrangler.toml", "tsconfig.json", "package-lock.json", "cli/demo/bundle.ts"]
    .map((path) => join(packageRoot, path))
    .filter((path) => statSync(path).isFile());
  const version = hashOf(inputs.map((path) => [path, readFileSync(path, "utf8")]));

  const file = join(CACHE, "bundles", `${hashOf(packageRoot)}.json`);
  const kept = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
  if (kept?.version === version) return kept.bundle;

  const bundle = await bundleWorker();
  const draft = `${file}.${randomUUID()}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(draft, JSON.stringify({ version, bundle }));
  renameSync(draft, file);
  return bundle;
}
