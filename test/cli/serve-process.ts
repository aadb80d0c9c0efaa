import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { packageRoot } from "../../cli/package.ts";

/** Runs the real `serve` in `directory`. It gives a `url` once it listens, and none if it stops first. */
export async function spawnServe(directory, { env = {}, args = [], before = "" } = {}) {
  const command = [process.execPath, join(packageRoot, "cli/bin.js"), "serve", "--data", "data", "--listen", "0"];
  const child = spawn("sh", ["-c", `${before}\nexec "$@"`, "sh", ...command, ...args], {
    cwd: directory,
    env: { PATH: process.env.PATH, ...env },
  });
  const lines = createInterface(child.stdout);
  const ended = Promise.all([text(child.stderr), once(child, "exit")]).then(([errors, [status]]) => ({
    errors,
    status,
  }));
  const logged = (wanted) =>
    new Promise((resolve) =>
      lines.on("line", (line) => line.includes(`"event":"${wanted}"`) && resolve(JSON.parse(line))),
    );
  const { url } = await Promise.race([logged("listening"), ended]);
  const stop = (signal = "SIGTERM") => child.kill(signal) && ended;
  return { url, pid: child.pid, ended, logged, stop };
}
