import { chromiumPath } from "../browser/chromium.ts";
import { currentBundle } from "./bundles.ts";

export default async function setup(project) {
  project.provide("bundle", await currentBundle());
  const origin = process.env.GOTOSOCIAL_BIN
    ? "the real GoToSocial"
    : "the stand-in (set GOTOSOCIAL_BIN for the real server)";
  const runtime = process.env.TEST_RUNTIME === "serve" ? "on serve's bindings" : "in workerd";
  console.log(`End-to-end tests run ${runtime}, against ${origin}.`);
  if (!chromiumPath) console.log("Browser tests are SKIPPED: no Chromium on PATH, and CHROMIUM_BIN is not set.");
}
