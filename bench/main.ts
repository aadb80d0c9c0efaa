// `npm run bench [-- SECTION...]`: prints the table of docs/performance.md. Progress goes to stderr.
import { cpus, loadavg } from "node:os";
import { bundleWorker } from "../cli/demo/bundle.ts";
import { originFromEnvironment } from "../cli/demo/demo.ts";
import type { Origin } from "../cli/demo/origin.ts";
import type { Running } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { startWorker } from "../cli/demo/worker.ts";
import { backupRows } from "./backup.ts";
import { bundlePeer, startPeer } from "./better-auth.ts";
import { coldCallsOf, costsAtScale, costsOf } from "./counts.ts";
import { measureCpu } from "./cpu.ts";
import { crowd } from "./crowd.ts";
import { type Instance, withoutWorker, withWorker } from "./instance.ts";
import { limitRows } from "./limits.ts";
import { LOOPS, mostWrittenBy } from "./loops.ts";
import { SETTINGS } from "./memory.ts";
import { WRAPPER } from "./meter.ts";
import { startProvider } from "./provider.ts";
import { race } from "./race.ts";
import { measureRechecks } from "./rechecks.ts";
import * as rows from "./rows.ts";
import { addPeople, readsOf } from "./searches.ts";
import { serveRows } from "./serve.ts";
import type { Contender } from "./sign-in.ts";
import { HEADING, markdown, type Row, raceRow } from "./table.ts";

const STORAGE_DELAY = 20;
const PROVIDER_DELAY = 50;
const CROWD = { people: 500, atOnce: 50 };
const hasRealOrigin = Boolean(process.env.GOTOSOCIAL_BIN);

// Only races need the real GoToSocial, which would spend minutes on an RSA key for each new account.
const SECTIONS: Record<string, () => Promise<Row[]>> = {
  counts: () =>
    besidePeer(standIn(), async (ours, peer) => [
      ...rows.countRows(await costsOf(ours, "ann"), await costsOf(peer, "ann")),
      rows.coldCallsRow(await coldCallsOf(ours)),
    ]),
  "better-auth": () => besidePeer(originFromEnvironment(), againstPeer),
  "built-in": againstBuiltIn,
  cpu: async () => rows.cpuRows(await measureCpu(provider, bundle)),
  bundle: async () => [rows.bundleRow(bundle, await peerBundle())],
  scale: () => metered(standIn(), async (ours) => [rows.scaleRow(await costsAtScale(ours, 10_000, 90_000))]),
  searches: () =>
    metered(standIn(), async (ours) => {
      await addPeople(ours, 0, 100_000);
      return rows.searchRows(await readsOf(ours, 70_000));
    }),
  loops: () =>
    metered(standIn(), async (ours) => {
      const most: Record<string, number> = {};
      for (const [name, loop] of Object.entries(LOOPS)) most[name] = await mostWrittenBy(ours, loop);
      return [rows.loopsRow(most)];
    }),
  rechecks: () => metered(standIn(), async (ours) => rows.recheckRows(await measureRechecks(ours))),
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

function besidePeer(
  origin: Promise<Origin>,
  measure: (ours: Instance, peer: Contender) => Promise<Row[]>,
): Promise<Row[]> {
  return metered(origin, async (ours) => using(startPeer(provider, await peerBundle()), (peer) => measure(ours, peer)));
}

async function againstPeer(ours: Instance, peer: Contender): Promise<Row[]> {
  const plain = await race(ours, peer, { part: "own", rounds: 120 });
  const delayed = await race(ours, peer, { part: "own", rounds: 40, delay: STORAGE_DELAY });
  provider.delay = PROVIDER_DELAY;
  const cold = await race(ours, peer, { part: "own", rounds: 11, delay: STORAGE_DELAY, isCold: true });
  provider.delay = 0;
  return [
    raceRow("Returning sign-in against better-auth", plain, 1),
    raceRow(`The same, ${STORAGE_DELAY} ms on each storage call`, delayed, 0.5),
    raceRow(`The same, both cold, and ${PROVIDER_DELAY} ms on each provider call`, cold, 0.5),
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
const bundle = await bundleWorker();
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
