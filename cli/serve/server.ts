import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo, BlockList } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { asFailure } from "../../src/contract/errors.ts";
import { log } from "../../src/lib/log.ts";
import { SECOND, within } from "../../src/lib/time.ts";
import { CommandError } from "../command-error.ts";
import { clientAddress } from "./client-address.ts";

/** As long as Cloudflare lets work go on after a reply. */
const STOP_TIMEOUT = 30 * SECOND;

/** Longer than a proxy keeps an idle connection (Caddy: 2 minutes), so that none is closed as it is being reused. */
const KEEP_ALIVE = 180 * SECOND;

/** Cloudflare's limit. Sealed cookies and a provider's callback can add up to more than Node's 16 KB. */
const HEADER_BYTES = 128 * 1024;

/** They describe one connection (RFC 9110, section 7.6.1), and Node's `fetch` refuses to send some of them on. */
const HOP_BY_HOP = ["Connection", "Keep-Alive", "Proxy-Connection", "TE", "Transfer-Encoding", "Upgrade", "Expect"];

interface ExecutionContext {
  waitUntil(work: Promise<unknown>): void;
}

export interface Worker {
  fetch(request: Request, env: object, context: ExecutionContext): Response | Promise<Response>;
  scheduled(trigger: { scheduledTime: number }, env: object, context: ExecutionContext): Promise<void>;
}

export interface ListenAddress {
  host: string;
  port: number;
}

export interface ServerOptions {
  worker: Worker;
  /** The settings and the bindings. */
  env: object;
  /** The Worker sees every request under this address, as it does on Cloudflare, whatever `Host` says. */
  publicUrl: string;
  listen: ListenAddress;
  trustedProxies: BlockList;
}

export interface Server {
  url: string;
  /** Runs the scheduled job, unless it is running already. */
  runJob(): Promise<void>;
  /** Takes no new work, and finishes the work that is under way. */
  stop(): Promise<void>;
}

/** Does for the Worker what workerd would. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { worker, env, listen } = options;
  const pending = new Set<Promise<unknown>>();
  let isStopping = false;
  let job: Promise<void> | undefined;

  const context: ExecutionContext = {
    waitUntil(work) {
      const settled = work.catch(logUncaught).finally(() => pending.delete(settled));
      pending.add(settled);
    },
  };

  const listener = getRequestListener(
    async (received, { incoming }) => {
      const request = toWorkerRequest(received, incoming.socket.remoteAddress ?? "", options);
      // Work under way calls GoToSocial, which calls the issuer's routes in turn, so those stay open to the end.
      if (isStopping && !new URL(request.url).pathname.startsWith("/auth/oidc/")) {
        return new Response("The server is stopping.\n", { status: 503, headers: { "Retry-After": "5" } });
      }
      return toClientResponse(await worker.fetch(request, env, context));
    },
    { overrideGlobalObjects: false, autoCleanupIncoming: false, errorHandler: failedResponse },
  );
  const http = createServer({ keepAliveTimeout: KEEP_ALIVE, maxHeaderSize: HEADER_BYTES }, (request, response) => {
    // What the Worker left of a body is discarded. Unread, it would block the next request on the proxy's connection.
    response.once("finish", () => request.removeAllListeners("data").resume());
    context.waitUntil(listener(request, response));
  });
  await once(http.listen(listen.port, listen.host), "listening").catch((error) => {
    throw listenFailure(error, listen);
  });

  return {
    url: `http://${formatAddress({ ...listen, port: (http.address() as AddressInfo).port })}`,

    async runJob() {
      if (job || isStopping) return job;
      job = worker.scheduled({ scheduledTime: Date.now() }, env, context).catch(logUncaught);
      context.waitUntil(job);
      await job;
      job = undefined;
    },

    async stop() {
      isStopping = true;
      const drain = async (): Promise<void> => {
        while (pending.size > 0) await Promise.all(pending);
      };
      await within(STOP_TIMEOUT, drain()).catch(() => log("warn", "stopped_early", { unfinished: pending.size }));
      // This closes idle connections at once, and lets the last replies leave.
      await within(SECOND, once(http.close(), "close")).catch(() => http.closeAllConnections());
    },
  };
}

function toWorkerRequest(received: Request, peer: string, { publicUrl, trustedProxies }: ServerOptions): Request {
  const { method } = received;
  const { pathname, search } = new URL(received.url);
  const headers = new Headers(received.headers);
  for (const name of HOP_BY_HOP) headers.delete(name);
  // The Worker believes this header, since Cloudflare replaces whatever a client sends in it.
  headers.set("CF-Connecting-IP", clientAddress(peer, headers.get("X-Forwarded-For"), trustedProxies));
  const body = method === "GET" || method === "HEAD" ? null : received.body;
  return new Request(publicUrl + pathname + search, { method, headers, body, duplex: "half", redirect: "manual" });
}

/** `fetch` has unpacked a reply that was passed through, but left the headers that describe the packed one. */
function toClientResponse(response: Response): Response {
  if (!response.headers.has("Content-Encoding") && !response.headers.has("Transfer-Encoding")) return response;
  const plain = new Response(response.body, response);
  for (const name of ["Content-Encoding", "Content-Length", ...HOP_BY_HOP]) plain.headers.delete(name);
  return plain;
}

/** The Worker answers its own failures, so this is a request that cannot be put to it, such as a TRACE. */
function failedResponse(): Response {
  return new Response("This request cannot be handled.\n", { status: 400 });
}

export function logUncaught(error: unknown): void {
  log("error", "uncaught", { detail: asFailure(error).message });
}

export function formatAddress({ host, port }: ListenAddress): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

function listenFailure(error: NodeJS.ErrnoException, listen: ListenAddress): CommandError {
  const cause = error.code === "EADDRINUSE" ? "another program is using that port" : error.message;
  return new CommandError(`Cannot listen on ${formatAddress(listen)}: ${cause}. Give another --listen.`);
}
