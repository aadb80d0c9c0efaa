import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { withWorker } from "../bench/instance.ts";
import { LOOPS, MOST_WRITTEN, mostWrittenBy } from "../bench/loops.ts";
import { WRAPPER } from "../bench/meter.ts";
import { startProvider } from "../bench/provider.ts";
import { measureRechecks, RUNS_A_DAY } from "../bench/rechecks.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";

let provider;
let instance;

beforeAll(async () => {
  provider = await startProvider();
  instance = await withWorker(await standIn(), provider, inject("bundle"), { wrapper: WRAPPER });
});
afterAll(() => Promise.all([instance?.stop(), provider?.stop()]));

it("re-checks at least 1,000 people a day, within a run's 50 subrequests", async () => {
  const { perRun, subrequests, written } = await measureRechecks(instance);
  expect(perRun * RUNS_A_DAY).toBeGreaterThanOrEqual(1000);
  expect(subrequests).toBeLessThanOrEqual(50);
  expect(written).toBeLessThanOrEqual(10);
});

it.each(Object.keys(LOOPS))("lets one identity write at most 2% of a free day's rows: %s", async (name) => {
  expect(await mostWrittenBy(instance, LOOPS[name])).toBeLessThanOrEqual(MOST_WRITTEN);
});
