import { defineConfig } from "vitest/config";
import base from "../vitest.config.ts";

// The black-box tests of sign-in, consent, leaving and the admin API, on the server and the bindings of `serve`.
process.env.TEST_RUNTIME = "serve";

export default defineConfig({
  test: { ...base.test, include: ["test/{sign-in,leaving,operator}/**/*.test.ts", "test/faults/quota.test.ts"] },
});
