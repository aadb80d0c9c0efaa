import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { withWorker } from "../bench/instance.ts";
import { WRAPPER } from "../bench/meter.ts";
import { startProvider } from "../bench/provider.ts";
import { addPeople, MOST_READ, readsOf } from "../bench/searches.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";

let provider;
let instance;
let small;
let large;

beforeAll(async () => {
  provider = await startProvider();
  instance = await withWorker(await standIn(), provider, inject("bundle"), { wrapper: WRAPPER });
  await addPeople(instance, 0, 6_000);
  small = await readsOf(instance, 700);
  await addPeople(instance, 6_000, 18_000);
  large = await readsOf(instance, 800);
});
afterAll(() => Promise.all([instance?.stop(), provider?.stop()]));

it.each(Object.entries(MOST_READ))(
  "reads for each %s request at most %i rows, and no more at three times the size",
  (kind, most) => {
    for (const [request, rows] of Object.entries(large[kind])) {
      expect(rows, request).toBeLessThanOrEqual(Math.min(most, small[kind][request] * 1.01));
    }
  },
);
