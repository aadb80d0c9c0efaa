import { Emptied } from "../../src/contract/api.ts";
import { ask, type Connection } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { writeBackup } from "../export/backup.ts";
import { downloadBackup } from "../export/download.ts";
import { save } from "../export/save.ts";
import { withSpool } from "../spool.ts";
import { progress, warn } from "../terminal.ts";

/** Stops unless the Worker would empty D1, which it refuses while OIDC is on. */
export async function insistOnEmptiable(api: Connection): Promise<void> {
  await ask(api, "empty", { dryRun: true }, Emptied);
}

/** Deletes nothing until a backup of D1 is on disk, under a name of its own. */
export async function emptyD1(api: Connection, { dryRun, chunk }: { dryRun?: boolean; chunk: number }): Promise<void> {
  if (dryRun) return warn("Would save D1 to a file, and empty it.");
  const file = `before-${new Date().toISOString().replace(/[:.]/g, "-")}.json`;
  await withSpool(async (spool) => save(file, writeBackup(await downloadBackup(api, spool, { chunk, events: true }))));
  warn(`Saved D1 to ${file}. To undo this: gts-edge-auth import ${file} --replace --url ${api.url}`);

  const emptied = progress("Emptying D1");
  for (;;) {
    const { deleted } = await ask(api, "empty", {}, Emptied).catch((error: unknown) => {
      if (!(error instanceof CommandError)) throw error;
      throw new CommandError(`${error.message}\nD1 is partly emptied. Keep OIDC off and ${file}, and run it again.`);
    });
    if (deleted === 0) return;
    emptied(deleted);
  }
}
