import { execFile, execFileSync } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { cli, scratch } from "../operator/operator.ts";

const find = (name) => execFileSync("sh", ["-c", `command -v ${name} || command -v sh`], { encoding: "utf8" }).trim();

/** Runs `gotosocial admin account ...` on the world's GoToSocial, and does not restart it. */
export async function tellOrigin({ origin }, verb, username) {
  if (!origin.isReal) {
    origin.records.users.find((user) => user.username === username).storedAdmin = verb === "promote";
    return;
  }
  const args = ["admin", "account", verb, "--username", username];
  await promisify(execFile)(process.env.GOTOSOCIAL_BIN, args, { env: origin.environment() });
}

/** For `world.watch`: GoToSocial is too old to take a change while it runs. */
export const asOldServer = ({ what }) => (what.endsWith("/caches/clear") ? { reply: { status: 404 } } : undefined);

/**
 * GoToSocial's host, whose PATH has a shell, curl, and stand-ins for `gotosocial`, `docker` and `systemctl`. Those act
 * on the world's GoToSocial, note their words in `calls`, and fail if one of the words is `failing`.
 */
export async function hostOf(world) {
  const directory = dirname(scratch("bin"));
  const server = await serve(async (request) => {
    const words = new URLSearchParams(await request.text()).getAll("word");
    host.calls.push(words.join(" "));
    if (words.includes(host.failing)) return new Response("database is locked", { status: 500 });
    if (words.includes(host.ignoring)) return new Response();
    await (words.includes("restart") ? world.restartOrigin() : tellOrigin(world, words.at(-3), words.at(-1)));
    return new Response();
  });
  onTestFinished(() => server.stop());
  symlinkSync(find("dash"), join(directory, "sh"));
  symlinkSync(find("curl"), join(directory, "curl"));
  for (const name of ["gotosocial", "docker", "systemctl"]) {
    const text = `#!/bin/sh
      for word; do set -- "$@" --data-urlencode "word=$word"; shift; done
      said=$(curl -sS -d word=${name} "$@" ${server.url})
      [ -z "$said" ] || { echo "$said" >&2; exit 3; }`;
    writeFileSync(join(directory, name), text, { mode: 0o755 });
  }

  const host = {
    directory,
    gotosocial: join(directory, "gotosocial"),
    calls: [],
    failing: undefined,
    /** A command with this word succeeds, and has no effect. */
    ignoring: undefined,
    shell: (text, env = {}) =>
      new Promise((resolve) => {
        const options = { cwd: directory, env: { PATH: directory, ...env } };
        execFile(join(directory, "sh"), ["-c", text], options, (error, out, errors) =>
          resolve({ status: error?.code ?? 0, out, errors }),
        );
      }),
    /** Saves what `roles --script` prints, and gives a function that runs it as cron would. */
    async install(...options) {
      const { out, error } = await cli(world, "roles", "--script", ...options);
      if (error) throw new Error(error);
      host.script = out;
      writeFileSync(join(directory, "roles.sh"), out);
      return () => host.shell("sh roles.sh");
    },
  };
  return host;
}
