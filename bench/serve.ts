import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { registerClient } from "../cli/demo/client.ts";
import { originFromEnvironment } from "../cli/demo/demo.ts";
import { behindWorker, type Origin } from "../cli/demo/origin.ts";
import { freePort, LOOPBACK } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { packageRoot } from "../cli/package.ts";
import { APP, arrive, settingsFor, withoutWorker } from "./instance.ts";
import { newPerson, type Provider } from "./provider.ts";
import { race, spreadOf } from "./race.ts";
import { type Contender, signIn } from "./sign-in.ts";
import { type Row, raceRow, withSpread } from "./table.ts";

const STARTS = 7;
const SIGN_INS = 10_000;
/** Well within an identity's allowance. */
const SIGN_INS_EACH = 20;
const AT_ONCE = 4;

const TARGET = { ratio: 2.5, megabytes: 100, growth: 1.05, seconds: 2 };

interface Served extends Contender {
  /** From the start of the process until it listens, on an empty folder. */
  startSeconds: number;
  /** Its resident memory now. */
  megabytes(): number;
}

/** The real command, with its database on disk. No proxy stands before it, or before GoToSocial. */
export async function serveRows(provider: Provider): Promise<Row[]> {
  return [await startRow(provider), await signInRow(provider), ...(await memoryRows(provider))];
}

async function startRow(provider: Provider): Promise<Row> {
  const seconds: number[] = [];
  while (seconds.length < STARTS) {
    const served = await withServe(await standIn(), provider);
    seconds.push(served.startSeconds);
    await served.stop();
  }
  const spread = spreadOf(seconds);
  const target = `${TARGET.seconds} s`;
  return {
    figure: "`serve`: start",
    measured: withSpread(spread, " s", 2),
    target,
    met: spread.median < TARGET.seconds,
  };
}

async function signInRow(provider: Provider): Promise<Row> {
  const figure = "`serve`: whole app sign-in against GoToSocial's built-in OIDC";
  if (!process.env.GOTOSOCIAL_BIN) {
    return { figure, measured: "skipped: GOTOSOCIAL_BIN is not set", target: `${TARGET.ratio}×` };
  }
  const ours = await withServe(await originFromEnvironment(), provider);
  const builtIn = await withoutWorker(await originFromEnvironment(), provider);
  const result = await race(ours, builtIn, { part: "whole", rounds: 120 }).finally(() =>
    Promise.all([ours.stop(), builtIn.stop()]),
  );
  return raceRow(figure, result, TARGET.ratio);
}

/** Memory rises and falls with garbage collection, so the medians of two stretches are compared. */
async function memoryRows(provider: Provider): Promise<Row[]> {
  const served = await withServe(await standIn(), provider);
  const samples: number[] = [];
  async function signInRepeatedly(name: string): Promise<void> {
    const person = newPerson(name);
    for (let times = 0; times < SIGN_INS_EACH; times++) await signIn(served, person);
  }
  try {
    while (samples.length * AT_ONCE * SIGN_INS_EACH < SIGN_INS) {
      await Promise.all(Array.from({ length: AT_ONCE }, (_, n) => signInRepeatedly(`p${samples.length}_${n}`)));
      samples.push(served.megabytes());
    }
  } finally {
    await served.stop();
  }
  const quarter = (n: number): number =>
    spreadOf(samples.slice(((n - 1) * samples.length) / 4, (n * samples.length) / 4)).median;
  const [most, growth] = [Math.max(...samples), quarter(4) / quarter(2)];
  return [
    {
      figure: `\`serve\`: most memory over ${SIGN_INS.toLocaleString("en")} sign-ins`,
      measured: `${most} MB`,
      target: `${TARGET.megabytes} MB`,
      met: most < TARGET.megabytes,
    },
    {
      figure: "`serve`: memory in their last quarter against their second",
      measured: `${growth.toFixed(2)}×`,
      beside: `${quarter(4)} MB against ${quarter(2)} MB`,
      target: `${TARGET.growth}×`,
      met: growth <= TARGET.growth,
    },
  ];
}

async function withServe(origin: Origin, provider: Provider): Promise<Served> {
  const listen = `${LOOPBACK}:${await freePort()}`;
  const url = `http://${listen}`;
  const settings = await settingsFor(url, origin, provider);
  const folder = mkdtempSync(join(tmpdir(), "gts-edge-auth-bench-"));

  const began = performance.now();
  const command = [join(packageRoot, "cli/bin.js"), "serve", "--listen", listen, "--data", folder];
  const child = spawn(process.execPath, command, { cwd: folder, env: settings, stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(child, "exit");
  // Its first line says that it listens.
  await Promise.race([once(child.stdout, "data"), ended]);
  const startSeconds = (performance.now() - began) / 1000;

  await origin.start(behindWorker(url, settings.HANDOFF_SECRET));
  const client = await registerClient(origin.url, APP);
  return {
    url,
    provider,
    startSeconds,
    arrive: () => arrive(client, origin.url, url),
    megabytes: () => Math.round((Number(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)])) * 1024) / 1e6),
    async stop() {
      child.kill();
      await Promise.all([ended, origin.stop()]);
      rmSync(folder, { recursive: true });
    },
  };
}
