import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import * as v from "valibot";
import { Browser } from "../cli/demo/browser.ts";
import type { Bundle } from "../cli/demo/bundle.ts";
import { freePort, LOOPBACK } from "../cli/demo/serve.ts";
import { startWorker } from "../cli/demo/worker.ts";
import { packageRoot, wranglerBin } from "../cli/package.ts";
import { WRAPPER } from "./meter.ts";
import { CLIENT, type Provider } from "./provider.ts";
import { type Contender, redirectOf, type Steps } from "./sign-in.ts";

const HOME = join(packageRoot, "bench/better-auth");
const run = promisify(execFile);

/** Installs better-auth in its own directory, if it is not there yet, and builds its Worker as ours is built. */
export async function bundlePeer(compatibilityDate: string): Promise<Bundle & { version: string }> {
  await run("npm", ["ls"], { cwd: HOME }).catch(() => run("npm", ["ci", "--no-audit", "--no-fund"], { cwd: HOME }));
  const env = { ...process.env, WRANGLER_SEND_METRICS: "false", WRANGLER_HIDE_BANNER: "true" };
  const flags = ["--config", "wrangler.toml", "--compatibility-date", compatibilityDate, "--outdir", ".wrangler/out"];
  await run(process.execPath, [wranglerBin, "deploy", "--dry-run", ...flags], { cwd: HOME, env });
  const script = await readFile(join(HOME, ".wrangler/out/worker.js"), "utf8");
  const manifest = JSON.parse(await readFile(join(HOME, "node_modules/better-auth/package.json"), "utf8"));
  const { version } = v.parse(v.object({ version: v.string() }), manifest);
  return { script: script.replace(/^\/\/# sourceMappingURL=.*$/m, ""), compatibilityDate, version };
}

export async function startPeer(provider: Provider, bundle: Bundle): Promise<Contender> {
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const client = { ISSUER: provider.url, CLIENT_ID: CLIENT.id, CLIENT_SECRET: CLIENT.secret };
  const worker = await startWorker({
    bundle,
    port,
    wrapper: WRAPPER,
    settings: { ...client, PUBLIC_URL: url, SECRET: randomUUID() },
    compatibilityFlags: ["nodejs_compat"],
    // There is no SQL there: better-auth makes its own tables.
    migrations: HOME,
  });
  const migrated = await fetch(`${url}/migrate`);
  if (!migrated.ok) throw new Error(`better-auth did not migrate: ${await migrated.text()}`);
  return { url, provider, worker, stop: worker.stop, arrive: async () => stepsAt(`${url}/api/auth`) };
}

function stepsAt(api: string): Steps {
  const browser = new Browser();
  return {
    async start() {
      const reply = await fetch(`${api}/sign-in/social`, {
        method: "POST",
        headers: { "Content-Type": "application/json", Origin: new URL(api).origin },
        body: JSON.stringify({ provider: "bench", callbackURL: "/signed-in" }),
      });
      for (const cookie of reply.headers.getSetCookie()) {
        const [, name = "", value = ""] = /^([^=]*)=([^;]*)/.exec(cookie) ?? [];
        browser.cookies.push({ host: LOOPBACK, path: "/", name, value, expiresAt: Infinity });
      }
      return v.parse(v.object({ url: v.string() }), await reply.json()).url;
    },
    callback: async (url) => void redirectOf(await browser.send(url), "/signed-in"),
    // It has no second server to tell, and asking it for the session would count as its work.
    async finish() {
      if (!browser.cookiesFor(new URL(api)).includes("session_token=")) throw new Error("better-auth set no session.");
      return "";
    },
  };
}
