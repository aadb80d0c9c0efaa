// `npm run bench`: prints the table of docs/performance.md. Progress goes to stderr.
import { cpus, loadavg } from "node:os";
import { bundleWorker } from "../cli/demo/bundle.ts";
import { originFromEnvironment } from "../cli/demo/demo.ts";
import { freePort, type Running } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { backupRows } from "./backup.ts";
import { bundlePeer, startPeer } from "./better-auth.ts";
import { costsAtScale, costsOf } from "./counts.ts";
import { measureCpu } from "./cpu.ts";
import { crowd } from "./crowd.ts";
import { type Instance, withoutWorker, withWorker } from "./instance.ts";
import { setMeter, WRAPPER } from "./meter.ts";
import { startProvider } from "./provider.ts";
import { race } from "./race.ts";
import { bundleRow, countRows, cpuRows, crowdRow, scaleRow, searchRows } from "./rows.ts";
import { addPeople, readsOf } from "./searches.ts";
import type { Contender } from "./sign-in.ts";
import { markdown, type Row, raceRow } from "./table.ts";

const ROUNDS = 200;
const STORAGE_DELAY = 20;
const CROWD = { people: 1000, atOnce: 50 };
const hasRealOrigin = Boolean(process.env.GOTOSOCIAL_BIN);

async function using<Server extends Running>(
  starting: Promise<Server>,
  measure: (server: Server) => Promise<Row[]>,
): Promise<Row[]> {
  const server = await starting;
  return measure(server).finally(server.stop);
}

async function againstPeer(ours: Instance, peer: Contender): Promise<Row[]> {
  const counts = countRows(await costsOf(ours, "ann"), await costsOf(peer, "ann"));
  const plain = await race(ours, peer, "own", ROUNDS);
  for (const { url } of [ours, peer]) await setMeter(url, { delay: STORAGE_DELAY });
  const delayed = await race(ours, peer, "own", ROUNDS / 2);
  await setMeter(ours.url, {});
  return [
    ...counts,
    raceRow(`Returning sign-in against better-auth, ${STORAGE_DELAY} ms added to each D1 and KV call`, delayed, 0.6),
    raceRow("The same with nothing added", plain, 1),
  ];
}

async function againstBuiltIn(ours: Instance): Promise<Row[]> {
  const figure = "Whole app sign-in against GoToSocial's built-in OIDC";
  if (!hasRealOrigin) return [{ figure, measured: "skipped: GOTOSOCIAL_BIN is not set", target: "2×" }];
  return using(withoutWorker(await originFromEnvironment(), provider, "racer"), async (builtIn) => [
    raceRow(figure, await race(ours, builtIn, "whole", ROUNDS), 2),
  ]);
}

const loadBefore = loadavg()[0]?.toFixed(1);
console.error("Building both Workers. The first run installs better-auth.");
const bundle = await bundleWorker();
const peerBundle = await bundlePeer(bundle.compatibilityDate);
const provider = await startProvider();
const rows: Row[] = [];

console.error("Timing sign-ins.");
rows.push(
  ...(await using(withWorker(await originFromEnvironment(), provider, bundle, { wrapper: WRAPPER }), async (ours) => [
    ...(await using(startPeer(provider, peerBundle), (peer) => againstPeer(ours, peer))),
    ...(await againstBuiltIn(ours)),
  ])),
);

// The rest measure the Worker alone. A real GoToSocial would spend minutes on an RSA key for each new account.
console.error("Counting rows at scale.");
rows.push(
  ...(await using(withWorker(await standIn(), provider, bundle, { wrapper: WRAPPER }), async (ours) => [
    scaleRow(await costsAtScale(ours)),
  ])),
  ...(await using(withWorker(await standIn(), provider, bundle, { wrapper: WRAPPER }), async (ours) => {
    await addPeople(ours, 0, 100_000);
    return searchRows(await readsOf(ours, 70_000));
  })),
  bundleRow(bundle, peerBundle),
);

console.error("Profiling.");
const inspectorPort = await freePort();
rows.push(
  ...(await using(withWorker(await standIn(), provider, bundle, { inspectorPort }), async (ours) =>
    cpuRows(await measureCpu(ours, inspectorPort)),
  )),
);

console.error("Signing a crowd in.");
rows.push(
  ...(await using(withWorker(await standIn(), provider, bundle), async (ours) => [
    crowdRow(await crowd(ours, CROWD.people, CROWD.atOnce), CROWD.atOnce),
  ])),
);
await provider.stop();

console.error("Backing up and restoring a large D1.");
rows.push(...(await backupRows(bundle)));

const machine = `${cpus().length} cores of ${cpus()[0]?.model.trim()}, load ${loadBefore} before the run`;
const origin = hasRealOrigin ? "a real GoToSocial" : "the stand-in for GoToSocial";
console.log(`${markdown(rows)}\n`);
console.log(`${machine}. Node ${process.versions.node}, better-auth ${peerBundle.version}. Timed against ${origin}.`);
