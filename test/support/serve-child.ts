// The process that `startServeWorker` runs. It is apart from the tests because the wrapper moves its clock.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { addWorkerGlobals, bindingsOn } from "../../cli/serve/bindings.ts";
import { LOOPBACK_RANGES, parseProxies } from "../../cli/serve/client-address.ts";
import { startServer } from "../../cli/serve/server.ts";
import { openDataFolder } from "../../cli/serve/sqlite.ts";

const { folder, files, migrations, publicUrl } = JSON.parse(process.argv[2]);
const { sqlite } = openDataFolder(folder, migrations);
// No test cuts the power, and waiting for the disk would only slow them down.
sqlite.exec("PRAGMA synchronous = OFF");
addWorkerGlobals();

const FILES = { fetch: async (url) => new Response(readFileSync(join(files, new URL(url).pathname))) };
const server = await startServer({
  worker: (await import(join(folder, "wrapper.js"))).default,
  env: { ...bindingsOn(sqlite), FILES },
  publicUrl,
  listen: { host: "127.0.0.1", port: 0 },
  trustedProxies: parseProxies(LOOPBACK_RANGES),
});
process.on("disconnect", () => process.exit()).send(server.url);
