import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { costsAtScale } from "../bench/counts.ts";
import { withWorker } from "../bench/instance.ts";
import { WRAPPER } from "../bench/meter.ts";
import { startProvider } from "../bench/provider.ts";
import { originFromEnvironment } from "../cli/demo/demo.ts";

let provider;
let instance;
let costs;

beforeAll(async () => {
  provider = await startProvider();
  instance = await withWorker(await originFromEnvironment(), provider, inject("bundle"), { wrapper: WRAPPER });
  costs = await costsAtScale(instance);
});
afterAll(() => Promise.all([instance?.stop(), provider?.stop()]));

it("makes two round trips to D1 for a returning person, and five for a new one", () => {
  expect(costs.large).toMatchObject({ returning: { d1: 2 }, created: { d1: 5 }, john: { d1: 5 } });
});

it("writes at most 10 rows for a returning person", () => {
  expect(costs.large.returning.rowsWritten).toBeLessThanOrEqual(10);
});

it("makes three KV operations for a sign-in", () => {
  expect(costs.large).toMatchObject({ returning: { kv: 3 }, created: { kv: 3 } });
});

it("fetches discovery and keys for an isolate's first sign-in, and then no more", () => {
  expect(costs.walk.fetches).toBe(2);
  expect(costs.large).toMatchObject({ returning: { fetches: 0 }, created: { fetches: 0 } });
});

it.each([
  ["returning", 50],
  ["created", 175],
  ["john", 175],
])("reads for %s at most %i rows, at 10,000 users as at 100,000", (who, most) => {
  expect(costs.large[who].rowsRead).toBeLessThanOrEqual(most);
  // A look-up reads one row less when a random id happens to sort last.
  expect(Math.abs(costs.large[who].rowsRead - costs.small[who].rowsRead)).toBeLessThanOrEqual(10);
});

it("walks past 9,999 johns once, and then names each from the cursor", () => {
  expect(costs.walk.rowsRead).toBeGreaterThan(9_999);
  const names = [costs.walk, costs.small.john, costs.large.john].map(({ username }) => username);
  expect(names).toEqual(["john9999", "john10000", "john10001"]);
});
