import { join } from "node:path";
import { defineConfig } from "vitest/config";
import { CACHE } from "./test/support/cache.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/interop/**"],
    globalSetup: ["test/support/global-setup.ts"],
    // A real GoToSocial would compile its WebAssembly anew for each file, in ten seconds.
    env: { GTS_WAZERO_COMPILATION_CACHE: process.env.GTS_WAZERO_COMPILATION_CACHE ?? join(CACHE, "wazero") },
    // Files share a process, so that miniflare is loaded once. Each still starts its own Worker.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    // A test and its Worker take turns, so together they use one core. The default would leave one idle.
    maxWorkers: "100%",
    // Generous, since these only catch a hang: a real GoToSocial makes an RSA key for every account.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 15_000 } },
  },
});
