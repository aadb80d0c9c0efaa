import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { CommandError } from "../command-error.ts";
import type { Origin, OriginConfig } from "./origin.ts";
import { freePort, LOOPBACK } from "./serve.ts";

const START_TIMEOUT = 120_000;

export interface RealOrigin extends Origin {
  databaseFile: string;
  /** What `gotosocial` needs in its environment to act on this instance. */
  environment(): NodeJS.ProcessEnv;
  /** Stops the server and keeps its data. */
  halt(): Promise<void>;
}

/** A real GoToSocial on SQLite, in a scratch directory. A release has `web` beside the binary. */
export async function realOrigin(binaryPath: string, webPath = join(dirname(binaryPath), "web")): Promise<RealOrigin> {
  const [binary, web] = [resolve(binaryPath), resolve(webPath)];
  if (!existsSync(binary)) throw new CommandError(`GOTOSOCIAL_BIN names no file: ${binary}`);
  if (!existsSync(join(web, "template"))) {
    throw new CommandError(`${web} has no template directory. Set GOTOSOCIAL_WEB to GoToSocial's web directory.`);
  }
  const directory = await mkdtemp(join(tmpdir(), "gts-edge-auth-origin-"));
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const databaseFile = join(directory, "sqlite.db");
  let config: OriginConfig = { publicUrl: url };
  let server: ChildProcess | undefined;

  const environment = (): NodeJS.ProcessEnv => ({
    PATH: process.env.PATH,
    SSL_CERT_FILE: process.env.SSL_CERT_FILE,
    GTS_BIND_ADDRESS: LOOPBACK,
    GTS_PORT: String(port),
    GTS_DB_TYPE: "sqlite",
    GTS_DB_ADDRESS: databaseFile,
    // Nothing is kept, so nothing waits for the disk.
    GTS_DB_SQLITE_SYNCHRONOUS: "OFF",
    GTS_STORAGE_LOCAL_BASE_PATH: directory,
    GTS_WEB_TEMPLATE_BASE_DIR: join(web, "template"),
    GTS_WEB_ASSET_BASE_DIR: join(web, "assets"),
    // Compiling its WebAssembly takes most of a start.
    GTS_WAZERO_COMPILATION_CACHE: process.env.GTS_WAZERO_COMPILATION_CACHE ?? join(directory, "wazero"),
    // Go then collects garbage only near the limit, and not all through each start.
    GOGC: "off",
    GOMEMLIMIT: "512MiB",
    GTS_LOG_LEVEL: "warn",
    // Every visitor here has the same address.
    GTS_ADVANCED_RATE_LIMIT_REQUESTS: "0",
    GTS_ADVANCED_THROTTLING_MULTIPLIER: "0",
    ...variablesFor(config),
  });
  const account = (...args: string[]): Promise<unknown> =>
    promisify(execFile)(binary, ["admin", "account", ...args], { env: environment() });

  async function halt(): Promise<void> {
    if (server?.exitCode === null && server.kill("SIGKILL")) await once(server, "exit");
    server = undefined;
  }

  async function start(next: OriginConfig): Promise<void> {
    await halt();
    config = next;
    server = spawn(binary, ["server", "start"], { env: environment(), stdio: ["ignore", "pipe", "pipe"] });
    await untilReady(server, url);
  }

  // Miniflare ends the process at Ctrl-C without waiting, so this has to be synchronous.
  const discard = (): void => {
    server?.kill("SIGKILL");
    rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
  };
  process.once("exit", discard);

  return {
    label: "a real GoToSocial",
    url,
    databaseFile,
    environment,
    start,
    halt,
    async addUser({ username, email, password }) {
      await account("create", "--username", username, "--email", email, "--password", password);
    },
    async administer(action, username) {
      await account(action, "--username", username);
      await start(config);
    },
    async stop() {
      await halt();
      process.off("exit", discard);
      discard();
    },
  };
}

function variablesFor({ publicUrl, oidc }: OriginConfig): NodeJS.ProcessEnv {
  const { host, protocol } = new URL(publicUrl);
  const site = { GTS_HOST: host, GTS_PROTOCOL: protocol.replace(":", "") };
  if (!oidc) return site;
  return {
    ...site,
    GTS_OIDC_ENABLED: "true",
    GTS_OIDC_IDP_NAME: "Single sign-on",
    GTS_OIDC_ISSUER: oidc.issuer,
    GTS_OIDC_CLIENT_ID: oidc.clientId,
    GTS_OIDC_CLIENT_SECRET: oidc.clientSecret,
    GTS_OIDC_LINK_EXISTING: String(oidc.linkExisting),
    GTS_OIDC_ADMIN_GROUPS: oidc.adminGroups.join(","),
    GTS_OIDC_ALLOWED_GROUPS: oidc.allowedGroups.join(","),
  };
}

async function untilReady(server: ChildProcess, url: string): Promise<void> {
  let output = "";
  const keep = (text: unknown): void => {
    output = (output + String(text)).slice(-2000);
  };
  server.on("error", keep);
  server.stdout?.on("data", keep);
  server.stderr?.on("data", keep);
  const deadline = Date.now() + START_TIMEOUT;
  while (server.exitCode === null && server.signalCode === null && Date.now() < deadline) {
    // Until its migrations are done, it answers everything with a maintenance page.
    const reply = await fetch(`${url}/api/v1/instance`).catch(() => undefined);
    await reply?.body?.cancel();
    if (reply?.ok) return;
    await sleep(50);
  }
  throw new CommandError(`GoToSocial did not start. It said:\n${output}`);
}
