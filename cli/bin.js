#!/usr/bin/env node
// The sources run as they are, so a checkout, a tarball and a git install need no build step.
import { fileURLToPath } from "node:url";

if (process.argv[2] === "serve") {
  // It runs for months, so it does without tsx, whose thread and helper process would stay in memory.
  const { importBundled } = await import("./serve/import-bundled.js");
  await importBundled(fileURLToPath(new URL("..", import.meta.url)), "cli/serve/main.ts");
} else {
  const { register } = await import("tsx/esm/api");
  register({ tsconfig: false });
  await import("./main.ts");
}
