import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { withWorker } from "../bench/instance.ts";
import { LOOPS, MOST_LAPS, startLoop } from "../bench/loops.ts";
import { WRAPPER } from "../bench/meter.ts";
import { startProvider } from "../bench/provider.ts";
import { measureRechecks, RUNS_A_DAY } from "../bench/rechecks.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { HOUR } from "../src/lib/time.ts";

let provider;
let instance;

beforeAll(async () => {
  provider = await startProvider();
  instance = await withWorker(await standIn(), provider, inject("bundle"), { wrapper: WRAPPER });
});
afterAll(() => Promise.all([instance?.stop(), provider?.stop()]));

/** Marks every limit that has been touched as used up. The benchmark gets there lap by lap. */
function useUpLimits() {
  return instance.worker.sql(
    `with recursive laps(n) as (select 1 union all select n + 1 from laps where n < ?)
     insert into verdicts (issuer, subject_hash, attempt_key, request_id, expires_at)
     select issuer, subject_hash, n, '', ? from laps, (select distinct issuer, subject_hash from verdicts)`,
    MOST_LAPS,
    Date.now() + HOUR,
  );
}

it("re-checks at least 1,000 people a day, within the free plan's calls for a run", async () => {
  const { perRun, fetches, queries } = await measureRechecks(instance);
  expect(perRun * RUNS_A_DAY).toBeGreaterThanOrEqual(1000);
  expect(Math.max(fetches, queries)).toBeLessThanOrEqual(50);
});

it.each(Object.keys(LOOPS))("stops writing for a loop that has reached its limit: %s", async (name) => {
  await instance.worker.sql("delete from verdicts");
  const lap = await startLoop(instance, LOOPS[name]);
  await lap();
  await useUpLimits();
  // The first refusal is an event.
  await lap();
  expect([await lap(), await lap()]).toEqual([0, 0]);
});
