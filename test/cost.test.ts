import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { costsAtScale } from "../bench/counts.ts";
import { withWorker } from "../bench/instance.ts";
import { WRAPPER } from "../bench/meter.ts";
import { startProvider } from "../bench/provider.ts";
import { originFromEnvironment } from "../cli/demo/demo.ts";

// The only test of what a sign-in costs. The benchmark takes the same counts at 100,000 users.
const JOHNS = 500;
const OTHERS = 3000;

let provider;
let instance;
let costs;

beforeAll(async () => {
  provider = await startProvider();
  instance = await withWorker(await originFromEnvironment(), provider, inject("bundle"), { wrapper: WRAPPER });
  costs = await costsAtScale(instance, JOHNS, OTHERS);
});
afterAll(() => Promise.all([instance?.stop(), provider?.stop()]));

it.each([
  ["returning", 3],
  ["created", 6],
  ["john", 6],
])("makes for %s at most %i round trips to D1, and reads no more rows as the instance grows", (who, trips) => {
  const [small, large] = [costs.small[who], costs.large[who]];
  expect(large.d1).toBeGreaterThan(0);
  expect(large.d1).toBeLessThanOrEqual(trips);
  // A look-up reads one row less when a random id happens to sort last.
  expect(large.rowsRead).toBeLessThanOrEqual(small.rowsRead + 20);
});

it("fetches discovery and keys for an isolate's first sign-in, and then no more", () => {
  expect(costs.walk.fetches).toBe(2);
  expect(costs.large).toMatchObject({ returning: { fetches: 0 }, created: { fetches: 0 } });
});

it("walks past all the johns once, and then names each from the cursor", () => {
  expect(costs.walk.rowsRead).toBeGreaterThan(JOHNS);
  expect(costs.small.john.rowsRead).toBeLessThan(JOHNS);
  const names = [costs.walk, costs.small.john, costs.large.john].map(({ username }) => username);
  expect(names).toEqual(["john500", "john501", "john502"]);
});
