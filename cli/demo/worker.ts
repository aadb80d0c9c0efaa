import { randomUUID } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { fetch, Miniflare, type MiniflareOptions, type WebSocket, type WorkerOptions } from "miniflare";
import * as v from "valibot";
import { packageRoot } from "../package.ts";
import type { Bundle } from "./bundle.ts";
import { LOOPBACK, type Running } from "./serve.ts";

// The only file that uses miniflare, whose options change with its next major version.

/** Unguessable, since whoever names this host can run any SQL. */
const SQL_HOST = `${randomUUID()}.invalid`;

const Rows = v.array(v.record(v.string(), v.unknown()));
type Rows = v.InferOutput<typeof Rows>;

export interface WorkerSetUp {
  bundle: Bundle;
  port?: number;
  settings?: Record<string, string>;
  /** A module that stands in front of the bundle, which it imports as "./worker.js". */
  wrapper?: string;
  /** A directory whose files the wrapper can fetch from its binding FILES. */
  files?: string;
  /** Paths that skip the Worker, as those outside its route do on a zone, and the server that gets them. */
  bypass?: { prefix: string; url: string };
  /** The directory of SQL files to apply to D1. */
  migrations?: string;
  compatibilityFlags?: string[];
  inspectorPort?: number;
  onLog?: (line: string) => void;
}

export interface LocalWorker extends Running {
  /** Runs one statement on D1. */
  sql(query: string, ...parameters: unknown[]): Promise<Rows>;
  /** Runs several statements on D1, as one transaction. */
  sqlBatch(queries: string[]): Promise<Rows>;
  /** Starts a fresh isolate at the same address. D1, KV and the Cache API keep what they hold. With a bundle, it is a deploy. */
  restart(bundle?: Bundle): Promise<void>;
}

export async function startWorker(setUp: WorkerSetUp): Promise<LocalWorker> {
  const { bundle, wrapper, bypass } = setUp;
  const module = (path: string, contents: string) => ({ type: "ESModule", path, contents }) as const;
  const modulesOf = ({ script }: Bundle) => [
    ...(wrapper ? [module("wrapper.js", wrapper)] : []),
    module("worker.js", script),
  ];
  const worker: WorkerOptions = {
    name: "gts-edge-auth",
    compatibilityDate: bundle.compatibilityDate,
    compatibilityFlags: setUp.compatibilityFlags,
    modules: modulesOf(bundle),
    bindings: setUp.settings ?? {},
    serviceBindings: setUp.files ? { FILES: { disk: { path: setUp.files } } } : {},
    d1Databases: ["DB"],
    kvNamespaces: ["SIGN_INS"],
    ratelimits: { SIGN_IN_LIMITER: { simple: { limit: 30, period: 60 } } },
  };
  const options: MiniflareOptions & { workers: WorkerOptions[] } = {
    host: LOOPBACK,
    port: setUp.port ?? 0,
    inspectorPort: setUp.inspectorPort,
    // Otherwise it downloads a sample of `request.cf`.
    cf: false,
    handleStructuredLogs: ({ message }: { message: string }) => void setUp.onLog?.(message),
    workers: [worker, sqlRunner(bundle), ...(bypass ? [forwarder(bypass, bundle)] : [])],
  };
  const miniflare = new Miniflare(options);
  async function batch(statements: { query: string; parameters?: unknown[] }[]): Promise<Rows> {
    const reply = await miniflare.dispatchFetch(`http://${SQL_HOST}/`, {
      method: "POST",
      body: JSON.stringify(statements),
    });
    if (!reply.ok) throw new Error(await reply.text());
    return v.parse(Rows, await reply.json());
  }
  const sqlBatch = (queries: string[]): Promise<Rows> => batch(queries.map((query) => ({ query })));

  try {
    const url = (await miniflare.ready).origin;
    for (const statements of await readMigrations(setUp.migrations ?? join(packageRoot, "migrations"))) {
      await sqlBatch(statements);
    }
    return {
      url,
      sql: (query, ...parameters) => batch([{ query, parameters }]),
      sqlBatch,
      restart(next) {
        if (next) options.workers[0] = { ...worker, modules: modulesOf(next) };
        return miniflare.setOptions(options);
      },
      stop: () => miniflare.dispose(),
    };
  } catch (error) {
    await miniflare.dispose().catch(() => undefined);
    throw error;
  }
}

/** Connects to the inspector of a Worker that was started with `inspectorPort`. Node 20 has no WebSocket of its own. */
export async function openInspector(inspectorUrl: string): Promise<WebSocket> {
  const { webSocket } = await fetch(`${inspectorUrl}/core:user:gts-edge-auth`, { headers: { Upgrade: "websocket" } });
  if (!webSocket) throw new Error("The inspector refused the connection.");
  webSocket.accept();
  return webSocket;
}

/** Not `getD1Database`: its synchronous bridge mixes up replies on a busy machine. */
function sqlRunner({ compatibilityDate }: Bundle): WorkerOptions {
  return {
    name: "sql",
    compatibilityDate,
    routes: [`${SQL_HOST}/*`],
    d1Databases: ["DB"],
    modules: true,
    script: `export default {
      async fetch(request, { DB }) {
        const statements = (await request.json()).map(({ query, parameters = [] }) => DB.prepare(query).bind(...parameters));
        return Response.json((await DB.batch(statements)).at(-1).results);
      },
    }`,
  };
}

function forwarder({ prefix, url }: { prefix: string; url: string }, { compatibilityDate }: Bundle): WorkerOptions {
  return {
    name: "bypass",
    compatibilityDate,
    routes: [`*${prefix}*`],
    serviceBindings: { SERVER: { external: { address: new URL(url).host, http: {} } } },
    modules: true,
    script: "export default { fetch: (request, env) => env.SERVER.fetch(request) }",
  };
}

export async function readMigrations(directory: string): Promise<string[][]> {
  const files = (await readdir(directory)).filter((file) => file.endsWith(".sql")).sort();
  const texts = await Promise.all(files.map((file) => readFile(join(directory, file), "utf8")));
  return texts.map((text) => text.split("--> statement-breakpoint"));
}
