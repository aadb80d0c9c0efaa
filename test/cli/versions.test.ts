import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { checkVersions, judgeProject, judgeVersions } from "../../cli/doctor/versions.ts";
import { packageRoot } from "../../cli/package.ts";
import manifest from "../../package.json" with { type: "json" };
import { VERSION } from "../../src/contract/version.ts";
import { FLAGS, project } from "./init-project.ts";

const linesOf = (findings) => findings.map(({ result, message }) => `${result}: ${message}`);
const shell = (script) =>
  spawnSync("sh", ["-c", script, process.execPath, join(packageRoot, "cli/bin.js")], { encoding: "utf8" });

it("--version prints the package's version, which is also the Worker's", () => {
  expect(shell('"$0" "$1" --version').stdout).toBe(`${manifest.version}\n`);
  expect(VERSION).toBe(manifest.version);
});

it("a command ends quietly when the reader of its output has gone", () => {
  expect(shell('{ "$0" "$1" --help; echo "status $?" >&2; } | true').stderr).toBe("status 0\n");
});

it.for([
  ["0.22.2+git-1234567", "GoToSocial is 0.22.2.$"],
  ["0.100.0", "GoToSocial is 0.100.0.$"],
  ["1.0.0 git-1234567", "GoToSocial is 1.0.0.$"],
  ["0.9.0", "GoToSocial is 0.9.0. Upgrade it to 0.22.2"],
  ["3.5.3+0.21.2+git-0bd2965", "GoToSocial is 0.21.2. Upgrade it to 0.22.2"],
  ["git-0bd2965", "not known"],
])("doctor reads GoToSocial's version from %s", ([goToSocial, words]) => {
  expect(linesOf(judgeVersions({ worker: VERSION, goToSocial }))).toEqual([expect.stringMatching(`^ok: .*${words}`)]);
});

it("doctor warns of a Worker that is newer, or that is too old to give its version", async () => {
  expect(linesOf(judgeVersions({ worker: "0.10.0" }))[1]).toMatch(/^warn: .*Install 0.10.0 here/);
  const closed = { error: "not_found", reason: "api_closed", message: "There is nothing at this address." };
  const released = await serve(() => Response.json(closed, { status: 404 }));
  onTestFinished(released.stop);
  expect(linesOf(await checkVersions({ url: released.url, token: "token" }))).toEqual([
    expect.stringMatching(/^ok: The Worker is 0.1.0/),
    expect.stringMatching(/^warn: .*Deploy the Worker/),
  ]);
});

it("doctor warns of what this instance's wrangler.toml lacks after an upgrade", async () => {
  const here = project();
  const warnings = (url = "https://social.example.com") => linesOf(judgeProject(here.directory, url));
  expect(warnings()).toEqual([]);
  await here.init(FLAGS);
  expect(warnings()).toEqual([]);

  const old = here
    .read("wrangler.toml")
    .replace(/^redact_.*/m, "")
    .replace("*/5", "17");
  here.write("wrangler.toml", old);
  expect(warnings()).toEqual([expect.stringContaining("redact_query_string"), expect.stringContaining("crons")]);
  expect(warnings("https://other.example.com")).toEqual([]);
  here.write("wrangler.toml", old.replace("[vars]", '[vars]\nORIGIN_URL = "http://127.0.0.1:8080"'));
  expect(warnings()).toEqual([]);
});
