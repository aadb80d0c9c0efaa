import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { buffer } from "node:stream/consumers";
import { listen } from "../../cli/demo/serve.ts";
import { D1 } from "../../cli/serve/d1.ts";
import { DATABASE_FILE, Sqlite } from "../../cli/serve/sqlite.ts";

// The wrapper replaces these globals, which Node's own `fetch` also uses. So it gets a scope that only the Worker sees.
const SCOPE = 'import scope from "./scope.js";';
const SCOPED = ["fetch", "setTimeout", "clearTimeout"].map(
  (name) => `const ${name} = (...all) => scope.${name}(...all);`,
);

/** Like `startWorker`, but on the server and the bindings of `serve`, behind a proxy. */
export async function startServeWorker({ bundle, migrations, wrapper, files, onLog }) {
  const folder = mkdtempSync(join(tmpdir(), "gts-edge-auth-serve-"));
  const write = (name, ...parts) => writeFileSync(join(folder, name), parts.join("\n"));
  write("package.json", '{"type": "module"}');
  write("scope.js", "export default {};");
  write("wrapper.js", SCOPE, "const globalThis = scope;", wrapper);

  let child;
  let target;
  const proxy = await listen((incoming, outgoing) => forward(incoming, outgoing, target));

  async function start({ script }) {
    write("worker.js", SCOPE, ...SCOPED, script);
    const setUp = JSON.stringify({ folder, files, migrations, publicUrl: proxy.url });
    child = fork(new URL("serve-child.ts", import.meta.url), [setUp], { execArgv: ["--import", "tsx"], silent: true });
    const lines = [];
    for (const stream of [child.stdout, child.stderr]) {
      createInterface(stream).on("line", (line) => (target ? onLog(line) : lines.push(line)));
    }
    [target] = await Promise.race([once(child, "message"), once(child, "close")]);
    if (typeof target !== "string") throw new Error(`serve did not start:\n${lines.join("\n")}`);
  }

  async function kill() {
    if (child.kill("SIGKILL")) await once(child, "close");
    target = undefined;
  }

  await start(bundle);
  const sqlite = new Sqlite(join(folder, DATABASE_FILE));
  const db = new D1(sqlite);
  return {
    url: proxy.url,
    sql: async (query, ...parameters) =>
      (
        await db
          .prepare(query)
          .bind(...parameters)
          .all()
      ).results,
    sqlBatch: (queries) => db.batch(queries.map((query) => db.prepare(query))),
    async restart(next = bundle) {
      await kill();
      await start(next);
    },
    async stop() {
      await Promise.all([kill(), proxy.stop()]);
      sqlite.close();
      rmSync(folder, { recursive: true });
    },
  };
}

/** A test names a browser's address in Cloudflare's header. The proxy reports that address, as nginx would. */
function forward(incoming, outgoing, target) {
  const headers = { ...incoming.headers, "x-forwarded-for": incoming.headers["cf-connecting-ip"] ?? "127.0.0.1" };
  const onward = request(target, { method: incoming.method, path: incoming.url, headers }, (reply) =>
    reply.pipe(outgoing.writeHead(reply.statusCode, reply.rawHeaders)),
  );
  onward.on("error", () => outgoing.destroy());
  // It reads the whole body first, also as nginx would. Node stops piping one that has been answered early.
  buffer(incoming).then(
    (body) => onward.end(body),
    () => onward.destroy(),
  );
}
