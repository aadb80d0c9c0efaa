import type { Instance } from "./instance.ts";
import { runJob, setMeter } from "./meter.ts";
import { newPerson } from "./provider.ts";
import { signIn } from "./sign-in.ts";

/** More than one run can ask about. */
const PEOPLE = 25;

/** With the trigger that `init` writes. */
export const RUNS_A_DAY = (24 * 60) / 5;

export interface Rechecks {
  /** People whom one run confirmed afresh. */
  perRun: number;
  /** That run's calls to the provider and to D1, which the free plan counts apart. */
  fetches: number;
  queries: number;
  /** Rows for each re-check. */
  written: number;
  read: number;
}

/** One run of the scheduled job with everyone due, less what a run costs with nobody due. */
export async function measureRechecks(instance: Instance): Promise<Rechecks> {
  const { url, worker, provider } = instance;
  const mode = { count: true, settings: { OIDC_RECHECK: "1d" } };
  await setMeter(url, mode);
  for (let count = 0; count < PEOPLE; count++) await signIn(instance, newPerson("checked"));
  // The first run also does what is due only now and then.
  await runJob(url);
  await setMeter(url, mode);
  await runJob(url);
  const idle = await setMeter(url, mode);

  await worker.sql("update checks set due_at = ?, vouched_at = 1", Date.now());
  const callsBefore = provider.calls.length;
  await runJob(url);
  const busy = await setMeter(url, {});
  const perRun = (await worker.sql("select 1 from checks where vouched_at > 1")).length;
  return {
    perRun,
    fetches: provider.calls.length - callsBefore,
    queries: busy.d1,
    written: Math.ceil((busy.rowsWritten - idle.rowsWritten) / perRun),
    read: Math.ceil((busy.rowsRead - idle.rowsRead) / perRun),
  };
}
