import { execFile } from "node:child_process";
import { Done, type Drift } from "../../src/admin/api/shapes.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { argumentsFor, fetchDrift } from "./drift.ts";

const TIMEOUT = 5 * 60_000;

export interface Binary {
  path: string;
  configPath?: string;
}

export interface Applied extends Drift {
  /** How the command ended, and its last words. */
  failure?: string;
}

/** Promotes first, and then asks again: who is the last admin depends on which promotions worked. */
export async function* applyRoles(api: Connection, binary: Binary): AsyncGenerator<Applied> {
  for (const role of ["admin", "user"]) {
    for (const drift of await fetchDrift(api)) {
      if (drift.role !== role || drift.hold) continue;
      const failed = await run(binary, drift);
      // Told before it is recorded, since the restart is due even if the Worker cannot be reached now.
      yield { ...drift, failure: failed && [failed.ending, failed.lastLine].filter(Boolean).join(": ") };
      // Its output may quote the database's address and password, so that stays on this host.
      const failure = failed && `gotosocial could not make the role ${role}: ${failed.ending}.`;
      await ask(api, "roles/record", { user: drift.username, role, failure }, Done);
    }
  }
}

function run({ path, configPath }: Binary, drift: Drift): Promise<{ ending: string; lastLine?: string } | undefined> {
  const env = { ...process.env, ADMIN_TOKEN: undefined };
  return new Promise((resolve, reject) => {
    execFile(path, argumentsFor(drift, configPath), { env, timeout: TIMEOUT }, (error, stdout, stderr) => {
      if (!error) return resolve(undefined);
      if (typeof error.code === "string") {
        return reject(new CommandError(`Could not run ${path} (${error.code}). Check --gotosocial.`));
      }
      const ending = error.signal ? `ended by ${error.signal}` : `exit code ${error.code}`;
      resolve({ ending, lastLine: (stderr.trim() || stdout.trim()).split("\n").at(-1)?.slice(0, 500) });
    });
  });
}
