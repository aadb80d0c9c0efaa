import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

export default defineConfig({
  test: {
    ...base.test,
    include: ["test/interop/*.test.ts"],
    exclude: [],
    // Keycloak builds itself before its first start.
    hookTimeout: 600_000,
    fileParallelism: false,
    // It prints why a server was skipped.
    reporters: ["verbose"],
  },
});
