import { readFileSync } from "node:fs";
import * as v from "valibot";

export const WRAPPER = readFileSync(new URL("wrapper.js", import.meta.url), "utf8");

const count = v.number();
const Counts = v.object({ requests: count, fetches: count, d1: count, kv: count, rowsRead: count, rowsWritten: count });

export type Counts = v.InferOutput<typeof Counts>;

interface Mode {
  count?: boolean;
  /** In milliseconds. */
  delay?: number;
  /** Milliseconds by which the Worker's clock is ahead. */
  clockOffset?: number;
  /** Calls each store once, since a restart leaves miniflare's simulators cold too. */
  wake?: boolean;
  /** Go over the Worker's own. */
  settings?: Record<string, string>;
}

/** Sets the wrapper's mode, and gives what it has counted since the last call. */
export async function setMeter(workerUrl: string, mode: Mode): Promise<Counts> {
  const reply = await fetch(`${workerUrl}/meter`, { method: "POST", body: JSON.stringify(mode) });
  return v.parse(Counts, await reply.json());
}

export async function runJob(workerUrl: string): Promise<void> {
  const reply = await fetch(`${workerUrl}/job`, { method: "POST" });
  if (!reply.ok) throw new Error(await reply.text());
}
