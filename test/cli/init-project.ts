import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "smol-toml";
import { onTestFinished } from "vitest";
import { init } from "../../cli/init/init.ts";

export const FLAGS = {
  host: "social.example.com",
  issuer: "https://id.example.com",
  clientId: "gts",
  clientSecret: "provider-secret",
  adminGroups: "staff",
};

/** A directory that holds `files` and lasts for one test. */
export function project(files = {}) {
  const directory = mkdtempSync(join(tmpdir(), "gts-edge-auth-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const path = (name) => join(directory, name);
  const read = (name) => readFileSync(path(name), "utf8");
  const write = (name, content) => writeFileSync(path(name), content);
  for (const [name, content] of Object.entries(files)) write(name, content);
  return {
    directory,
    path,
    read,
    write,
    config: () => parse(read("wrangler.toml")),
    secrets: () => JSON.parse(read(".secrets.json")),
    init: (flags = {}, { from = [], ask, recognise, showSecret = false, ...more } = {}) =>
      init({ directory, flags, from: from.map(path), ask, recognise, ...more }, showSecret),
  };
}
