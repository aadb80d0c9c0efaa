import * as v from "valibot";
import { LOOPBACK } from "../cli/demo/serve.ts";
import { type LocalWorker, openInspector } from "../cli/demo/worker.ts";
import { MINUTE, within } from "../src/lib/time.ts";

const INTERVAL_MICROSECONDS = 500;

const Profile = v.looseObject({
  nodes: v.array(v.looseObject({ id: v.number(), callFrame: v.looseObject({ functionName: v.string() }) })),
  samples: v.array(v.number()),
  timeDeltas: v.array(v.number()),
});
const Reply = v.object({ id: v.optional(v.number()), result: v.optional(v.object({ profile: v.optional(Profile) })) });

type Profile = v.InferOutput<typeof Profile>;

/** Gives V8's sampling profile of the Worker's isolate while `work` runs. */
type Profiler = (work: () => Promise<unknown>) => Promise<Profile>;

/** Measures the CPU of a Worker that was started with `inspectorPort`. */
export class CpuMeter {
  #profiler: Profiler | undefined;

  constructor(
    readonly worker: LocalWorker,
    readonly inspectorPort: number,
  ) {}

  /** The milliseconds of CPU that `work` costs the Worker. If it is to be cold, the isolate is replaced first. */
  async measure(work: () => Promise<unknown>, isCold: boolean): Promise<number> {
    if (isCold) await this.worker.restart();
    if (isCold || !this.#profiler) this.#profiler = await connectProfiler(this.inspectorPort);
    return busyMilliseconds(await this.#profiler(work));
  }
}

/** The inspector takes one client, who stays connected until the Worker stops or restarts. */
async function connectProfiler(inspectorPort: number): Promise<Profiler> {
  const socket = await openInspector(`http://${LOOPBACK}:${inspectorPort}`);
  const waiting = new Map<number | undefined, (profile?: Profile) => void>();
  socket.addEventListener("message", ({ data }) => {
    const { id, result } = v.parse(Reply, JSON.parse(String(data)));
    waiting.get(id)?.(result?.profile);
  });
  function send(method: string, params = {}): Promise<Profile | undefined> {
    const id = waiting.size + 1;
    socket.send(JSON.stringify({ id, method, params }));
    return within(MINUTE, new Promise((resolve) => waiting.set(id, resolve)));
  }

  await send("Profiler.enable");
  await send("Profiler.setSamplingInterval", { interval: INTERVAL_MICROSECONDS });
  return async (work) => {
    await send("Profiler.start");
    await work();
    return v.parse(Profile, await send("Profiler.stop"));
  };
}

/**
 * No sample is taken while the isolate waits, so the gaps between samples cannot be summed. Samples are counted
 * instead, and the short gaps show what one is worth. On a busy machine the sampler misses some, and this reads low.
 */
function busyMilliseconds({ nodes, samples, timeDeltas }: Profile): number {
  const idle = new Set(nodes.filter(({ callFrame }) => callFrame.functionName === "(idle)").map(({ id }) => id));
  const gaps = timeDeltas.filter((gap) => gap >= INTERVAL_MICROSECONDS && gap < 2 * INTERVAL_MICROSECONDS);
  const interval = gaps.length > 0 ? gaps.reduce((sum, gap) => sum + gap) / gaps.length : INTERVAL_MICROSECONDS;
  return (samples.filter((id) => !idle.has(id)).length * interval) / 1000;
}
