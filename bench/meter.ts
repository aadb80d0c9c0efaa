import { readFileSync } from "node:fs";
import * as v from "valibot";

export const WRAPPER = readFileSync(new URL("wrapper.js", import.meta.url), "utf8");

const count = v.number();
const Counts = v.object({ requests: count, d1: count, kv: count, rowsRead: count, rowsWritten: count });

export type Counts = v.InferOutput<typeof Counts>;

/** Sets the wrapper's mode, and gives what it has counted since the last call. `delay` is in milliseconds. */
export async function setMeter(workerUrl: string, mode: { count?: boolean; delay?: number }): Promise<Counts> {
  const reply = await fetch(`${workerUrl}/meter`, { method: "POST", body: JSON.stringify(mode) });
  return v.parse(Counts, await reply.json());
}
