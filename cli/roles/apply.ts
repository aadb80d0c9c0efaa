import { execFile } from "node:child_process";
import { Done } from "../../src/contract/api.ts";
import { roleArguments } from "../../src/contract/roles.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { commandOn, type Host } from "./host.ts";
import { type Drift, driftIn, fetchSurvey } from "./survey.ts";

const TIMEOUT = 5 * 60_000;

export interface Applied extends Drift {
  /** How the command ended, and its last words. */
  failure?: string;
}

/** Promotes first, and then asks again: who is the last admin depends on which promotions worked. */
export async function* applyRoles(api: Connection, host: Host): AsyncGenerator<Applied> {
  for (const role of ["admin", "user"]) {
    for (const drift of driftIn(await fetchSurvey(api, "if_due"))) {
      if (drift.role !== role || drift.hold) continue;
      const failed = await run(host, drift);
      // Told before it is recorded, since the restart is due even if the Worker cannot be reached now.
      yield { ...drift, failure: failed && [failed.ending, failed.lastLine].filter(Boolean).join(": ") };
      // Its output may quote the database's address and password, so that stays on this host.
      const failure = failed && `gotosocial could not make the role ${role}: ${failed.ending}.`;
      await ask(api, "roles/record", { user: drift.username, role, failure }, Done);
    }
  }
}

/** Its arguments are built here, from a checked name: they are not for a reply over the network to choose. */
function run(host: Host, drift: Drift): Promise<{ ending: string; lastLine?: string } | undefined> {
  const [path, ...first] = commandOn(host);
  const env = { ...process.env, ADMIN_TOKEN: undefined };
  return new Promise((resolve, reject) => {
    execFile(path, [...first, ...roleArguments(drift)], { env, timeout: TIMEOUT }, (error, stdout, stderr) => {
      if (!error) return resolve(undefined);
      if (typeof error.code === "string") {
        return reject(
          new CommandError(
            `Could not run ${path} (${error.code}). Check ${host.docker || host.command ? "PATH" : "--gotosocial"}.`,
          ),
        );
      }
      const ending = error.signal ? `ended by ${error.signal}` : `exit code ${error.code}`;
      resolve({ ending, lastLine: (stderr.trim() || stdout.trim()).split("\n").at(-1)?.slice(0, 500) });
    });
  });
}
