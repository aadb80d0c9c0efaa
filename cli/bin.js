#!/usr/bin/env node
// The sources run as they are, so a checkout, a tarball and a git install need no build step.
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";

if (process.argv[2] === "serve") {
  // It runs for months beside GoToSocial, and mostly waits. So it trades V8's optimising compilers and large young heap
  // for a third less memory, and does without tsx, whose thread and helper process would stay too.
  setFlagsFromString("--optimize-for-size --semi-space-growth-factor=1 --no-opt --liftoff-only");
  const { importBundled } = await import("./serve/import-bundled.js");
  await importBundled(fileURLToPath(new URL("..", import.meta.url)), "cli/serve/main.ts");
} else {
  const { register } = await import("tsx/esm/api");
  register({ tsconfig: false });
  await import("./main.ts");
}
