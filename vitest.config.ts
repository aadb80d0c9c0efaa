import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/interop/**"],
    globalSetup: ["test/support/global-setup.ts"],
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
