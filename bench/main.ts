// `npm run bench [-- SECTION...]`: prints the table of docs/internals/performance.md. Progress goes to stderr.
import { cpus, loadavg } from "node:os";
import { originFromEnvironment } from "../cli/demo/demo.ts";
import type { Origin } from "../cli/demo/origin.ts";
import type { Running } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { startWorker } from "../cli/demo/worker.ts";
import { currentBundle } from "../test/support/bundles.ts";
import { SECOND_RELEASE } from "../test/support/releases.ts";
import { backupRows } from "./backup.ts";
import { bundlePeer, startPeer } from "./better-auth.ts";
import { type Builds, startBoth, withRelease } from "./builds.ts";
import { costsAtScale, costsOf } from "./counts.ts";
import { cpuRows } from "./cpu.ts";
import { crowd } from "./crowd.ts";
import { type Instance, withoutWorker, withWorker } from "./instance.ts";
import { jobRows } from "./job.ts";
import { leavingRows } from "./leaving.ts";
import { limitRows } from "./limits.ts";
import { loopRows } from "./loops.ts";
import { SETTINGS } from "./memory.ts";
import { WRAPPER } from "./meter.ts";
import { startProvider } from "./provider.ts";
import { compare, race, timeInTurn } from "./race.ts";
import { measureRechecks } from "./rechecks.ts";
import * as rows from "./rows.ts";
import { addPeople, readsOf } from "./searches.ts";
import { serveRows } from "./serve.ts";
import type { Contender } from "./sign-in.ts";
import { HEADING, markdown, type Row, raceRow, withSpread } from "./table.ts";

const STORAGE_DELAY = 20;
const PROVIDER_DELAY = 50;
const CROWD = { people: 500, atOnce: 50 };
const hasRealOrigin = Boolean(process.env.GOTOSOCIAL_BIN);

// Only races need the real GoToSocial, which would spend minutes on an RSA key for each new account.
const SECTIONS: Record<string, () => Promise<Row[]>> = {
  "better-auth": () => besidePeer(originFromEnvironment, againstPeer),
  cpu: async () => cpuRows(provider, await withRelease(bundle)),
  job: async () => jobRows(provider, await withRelease(bundle)),
  counts: () =>
    besidePeer(standIn, async ({ ours, released }, peer) => [
      ...rows.countRows(await costsOf(ours, "ann"), await costsOf(released, "ann"), await costsOf(peer, "ann")),
      rows.bundleRow(bundle, (await withRelease(bundle)).released, await peerBundle()),
    ]),
  "built-in": againstBuiltIn,
  scale: () => metered(standIn(), async (ours) => [rows.scaleRow(await costsAtScale(ours, 10_000, 90_000))]),
  searches: () =>
    metered(standIn(), async (ours) => {
      await addPeople(ours, 0, 100_000);
      return rows.searchRows(await readsOf(ours, 70_000));
    }),
  loops: () => metered(standIn(), loopRows),
  rechecks: () => metered(standIn(), async (ours) => rows.recheckRows(await measureRechecks(ours))),
  leaving: () => leavingRows(bundle),
  crowd: async () =>
    using(withWorker(await standIn(), provider, bundle), async (ours) => [
      rows.crowdRow(await crowd(ours, CROWD.people, CROWD.atOnce), CROWD.atOnce),
    ]),
  serve: () => serveRows(provider),
  backup: () => backupRows(bundle),
  limits: () => using(startWorker({ bundle, settings: SETTINGS }), ({ url }) => limitRows(url)),
};

async function using<Server extends Running>(
  starting: Promise<Server>,
  measure: (server: Server) => Promise<Row[]>,
): Promise<Row[]> {
  const server = await starting;
  return measure(server).finally(server.stop);
}

async function metered(origin: Promise<Origin>, measure: (ours: Instance) => Promise<Row[]>): Promise<Row[]> {
  return using(withWorker(await origin, provider, bundle, { wrapper: WRAPPER }), measure);
}

async function besidePeer(
  startOrigin: () => Promise<Origin>,
  measure: (both: Builds<Instance>, peer: Contender) => Promise<Row[]>,
): Promise<Row[]> {
  const { both, stop } = await startBoth(await withRelease(bundle), async (build) =>
    withWorker(await startOrigin(), provider, build, { wrapper: WRAPPER }),
  );
  return using(startPeer(provider, await peerBundle()), (peer) => measure(both, peer)).finally(stop);
}

async function againstPeer(both: Builds<Instance>, peer: Contender): Promise<Row[]> {
  async function row(figure: string, target: number, rounds: number, isCold: boolean): Promise<Row> {
    provider.delay = isCold ? PROVIDER_DELAY : 0;
    const times = await timeInTurn({ ...both, peer }, { part: "own", rounds, delay: STORAGE_DELAY, isCold });
    provider.delay = 0;
    const now = raceRow(figure, compare({ ours: times.ours, theirs: times.peer }), target);
    const { ratio } = compare({ ours: times.released, theirs: times.peer });
    return { ...now, beside: `${now.beside}; ${SECOND_RELEASE} ${withSpread(ratio, "×", 2)}` };
  }
  return [
    await row(`Returning sign-in against better-auth, ${STORAGE_DELAY} ms on each storage call`, 0.66, 30, false),
    await row(`The same, both cold, and ${PROVIDER_DELAY} ms on each provider call`, 0.5, 11, true),
  ];
}

async function againstBuiltIn(): Promise<Row[]> {
  const figure = "Whole app sign-in against GoToSocial's built-in OIDC";
  if (!hasRealOrigin) return [{ figure, measured: "skipped: GOTOSOCIAL_BIN is not set", target: "2×" }];
  return metered(originFromEnvironment(), async (ours) =>
    using(withoutWorker(await originFromEnvironment(), provider), async (builtIn) => [
      raceRow(figure, await race(ours, builtIn, { part: "whole", rounds: 120 }), 2),
    ]),
  );
}

let builtPeer: Awaited<ReturnType<typeof bundlePeer>> | undefined;

/** The first run installs better-auth. */
async function peerBundle(): ReturnType<typeof bundlePeer> {
  builtPeer ??= await bundlePeer(bundle.compatibilityDate);
  return builtPeer;
}

const asked = process.argv.slice(2);
if (asked.some((name) => !Object.hasOwn(SECTIONS, name))) {
  console.error(`The sections are: ${Object.keys(SECTIONS).join(", ")}. With none, all are run.`);
  process.exit(2);
}

const loadBefore = loadavg()[0]?.toFixed(1);
const bundle = await currentBundle();
const provider = await startProvider();
console.log(HEADING);
for (const [name, measure] of Object.entries(SECTIONS)) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  const began = performance.now();
  for (const row of await measure()) console.log(markdown(row));
  console.error(`(${name} took ${Math.round((performance.now() - began) / 1000)} s)`);
}
await provider.stop();

const machine = `${cpus().length} cores of ${cpus()[0]?.model.trim()}, load ${loadBefore} before the run`;
const versions = `Node ${process.versions.node}${builtPeer ? `, better-auth ${builtPeer.version}` : ""}`;
const origin = hasRealOrigin ? "a real GoToSocial" : "the stand-in for GoToSocial";
console.log(`\n${machine}. ${versions}. Timed against ${origin}.`);
