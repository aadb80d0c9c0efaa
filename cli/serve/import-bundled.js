// This file is JavaScript because it runs before anything can read TypeScript.
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

/**
 * Builds a module of the package at `root`, with all that it imports, and imports the result from memory. Nothing is
 * written, since the package may be read-only, and the builder does not stay behind.
 */
export async function importBundled(root, path) {
  // The bundle has no file of its own, so it looks for packages, and for its own package, from this one.
  const home = JSON.stringify(pathToFileURL(join(root, "cli/bin.js")));
  const { build, stop } = createRequire(import.meta.url)("esbuild");
  const { outputFiles } = await build({
    entryPoints: [join(root, path)],
    // Inside node_modules none is found unless it is named, and the pages need its JSX settings.
    tsconfig: join(root, "tsconfig.json"),
    absWorkingDir: root,
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    target: "node20",
    minifyWhitespace: true,
    minifySyntax: true,
    external: ["cloudflare:*"],
    define: { "import.meta.url": home },
    banner: { js: `const require = process.getBuiltinModule("node:module").createRequire(${home});` },
    // Without a name, each line of a stack trace would quote the whole bundle.
    footer: { js: `//# sourceURL=${path}` },
  }).finally(stop);
  return import(`data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString("base64")}`);
}
