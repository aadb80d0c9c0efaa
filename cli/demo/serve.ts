import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { getRequestListener } from "@hono/node-server";

export const LOOPBACK = "127.0.0.1";

export interface Running {
  url: string;
  stop(): Promise<void>;
}

/** Serves on loopback. Port 0 is any free one. */
export async function listen(listener: RequestListener, port = 0): Promise<Running> {
  // An idle connection that the server closes first can fail the request that was about to reuse it.
  const server = createServer({ keepAliveTimeout: 0 }, listener).listen(port, LOOPBACK);
  await once(server, "listening");
  const address = server.address();
  return {
    url: `http://${LOOPBACK}:${typeof address === "object" ? address?.port : port}`,
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

export function serve(handler: (request: Request) => Response | Promise<Response>, port = 0): Promise<Running> {
  return listen(getRequestListener(handler, { overrideGlobalObjects: false }), port);
}

/** `port` if it is free, or any free one for 0. Rejects if it is busy. */
export async function freePort(port = 0): Promise<number> {
  const probe = await listen(() => undefined, port);
  await probe.stop();
  return Number(new URL(probe.url).port);
}
