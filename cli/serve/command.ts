import type { BlockList } from "node:net";
import { Command, InvalidArgumentError, Option } from "commander";
import { log } from "../../src/lib/log.ts";
import { MINUTE, SECOND } from "../../src/lib/time.ts";
import { packageRoot } from "../package.ts";
import { addWorkerGlobals, bindingsOn } from "./bindings.ts";
import { LOOPBACK_RANGES, parseProxies } from "./client-address.ts";
import { importBundled } from "./import-bundled.js";
import { formatAddress, type ListenAddress, logUncaught, startServer, type Worker } from "./server.ts";
import { readServeSettings } from "./settings.ts";
import { DATABASE_FILE, openDataFolder } from "./sqlite.ts";

export const DEFAULT_LISTEN: ListenAddress = { host: "127.0.0.1", port: 8787 };

const JOB_INTERVAL = 5 * MINUTE;

/** GoToSocial starts after this server, and the job would report that it cannot be reached. */
const FIRST_JOB_AFTER = 30 * SECOND;

interface Options {
  listen: ListenAddress;
  data: string;
  trustProxy: BlockList;
}

export function serveCommand(): Command {
  return new Command("serve")
    .description("run the Worker on this server, behind nginx or Caddy, without Cloudflare")
    .requiredOption("--data <folder>", `where to keep the database, ${DATABASE_FILE}`)
    .addOption(
      new Option("--listen <address:port>", "where to listen for the proxy")
        .default(DEFAULT_LISTEN, formatAddress(DEFAULT_LISTEN))
        .argParser(parseListen),
    )
    .addOption(
      new Option("--trust-proxy <ranges>", "the proxies whose X-Forwarded-For is believed, separated by commas")
        .default(parseProxies(LOOPBACK_RANGES), LOOPBACK_RANGES)
        .argParser(parseProxies),
    )
    .addHelpText(
      "after",
      "\nSettings come from the environment, or else from wrangler.toml and .secrets.json in the current folder.",
    )
    .action(serve);
}

async function serve({ listen, data, trustProxy }: Options): Promise<void> {
  const { variables, publicUrl, rateLimit, warnings } = readServeSettings(process.cwd(), process.env);
  for (const detail of warnings) log("warn", "setting", { detail });

  const folder = openDataFolder(data);
  try {
    addWorkerGlobals();
    // In workerd a promise that nobody awaits cannot take other people's sign-ins down with it.
    process.on("unhandledRejection", logUncaught);
    const { default: worker } = await importBundled<{ default: Worker }>(packageRoot, "src/index.ts");
    const env = { ...variables, ...bindingsOn(folder.sqlite, rateLimit) };
    const server = await startServer({ worker, env, publicUrl, listen, trustedProxies: trustProxy });
    const timers = [setTimeout(server.runJob, FIRST_JOB_AFTER), setInterval(server.runJob, JOB_INTERVAL)];
    const stopSignal = nextStopSignal();
    log("info", "listening", { url: server.url, publicUrl, data });

    log("info", "stopping", { signal: await stopSignal });
    for (const timer of timers) clearTimeout(timer);
    await server.stop();
  } finally {
    folder.close();
  }
  // A call that outlasted the wait would keep the process alive.
  process.exit();
}

/** The handlers stay, since npm and systemd can each send the signal, and the second must not cut the work short. */
function nextStopSignal(): Promise<string> {
  return new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
}

/** A port alone is on loopback. */
export function parseListen(text: string): ListenAddress {
  const [, ipv6, name, port] = /^(?:\[([\da-f:.]+)\]:|([\w.-]+):)?(\d{1,5})$/i.exec(text) ?? [];
  if (port === undefined || Number(port) > 65535) {
    throw new InvalidArgumentError("It must be an address and a port, such as 127.0.0.1:8787 or [::1]:8787.");
  }
  return { host: ipv6 ?? name ?? DEFAULT_LISTEN.host, port: Number(port) };
}
