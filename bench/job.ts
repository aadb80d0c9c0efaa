import type { Bundle } from "../cli/demo/bundle.ts";
import { freePort } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { type Builds, compareBy, startBoth } from "./builds.ts";
import { type Instance, withWorker } from "./instance.ts";
import { runJob, WRAPPER } from "./meter.ts";
import { CpuMeter } from "./profiler.ts";
import { newPerson, type Provider } from "./provider.ts";
import { inTurn } from "./race.ts";
import { signIn } from "./sign-in.ts";
import { type Row, releaseRow } from "./table.ts";

const ROUNDS = 7;
const WARM_UP = 10;

/** More than one run can ask about. */
const PEOPLE = 25;

interface Rig extends Instance {
  meter: CpuMeter;
}

/** Milliseconds of CPU with nobody due and with everyone due, and the people whom that second run asked about. */
type Round = Record<"idle" | "full" | "asked", number>;

/** The CPU of a scheduled run, with re-checks on. */
export async function jobRows(provider: Provider, builds: Builds<Bundle>): Promise<Row[]> {
  const { both, stop } = await startBoth(builds, (bundle) => startRig(provider, bundle));
  const rows: Row[] = [];
  try {
    await inTurn(both, WARM_UP, (rig) => round(rig, false));
    for (const state of ["warm", "cold"]) {
      const rounds = await inTurn(both, ROUNDS, (rig) => round(rig, state === "cold"));
      const asked = compareBy(rounds, "asked");
      const full = releaseRow(`The same, with ${asked.ours.median} re-checks`, compareBy(rounds, "full"));
      rows.push(releaseRow(`CPU of a ${state} scheduled run with nothing to do`, compareBy(rounds, "idle")), {
        ...full,
        beside: `${full.beside}, which makes ${asked.theirs.median}`,
      });
    }
    return rows;
  } finally {
    await stop();
  }
}

async function startRig(provider: Provider, bundle: Bundle): Promise<Rig> {
  const setUp = { inspectorPort: await freePort(), wrapper: WRAPPER, settings: { OIDC_RECHECK: "1d" } };
  const instance = await withWorker(await standIn(), provider, bundle, setUp);
  for (let count = 0; count < PEOPLE; count++) await signIn(instance, newPerson("checked"));
  return { ...instance, meter: new CpuMeter(instance.worker, setUp.inspectorPort) };
}

async function round({ url, worker, provider, meter }: Rig, isCold: boolean): Promise<Round> {
  const run = (): Promise<number> => meter.measure(() => runJob(url), isCold);
  const grants = (): number => provider.calls.filter((call) => call === "token").length;
  await worker.sql("update checks set due_at = ?", Number.MAX_SAFE_INTEGER);
  const idle = await run();
  await worker.sql("update checks set due_at = ?", Date.now());
  const before = grants();
  return { idle, full: await run(), asked: grants() - before };
}
