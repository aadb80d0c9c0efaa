import type { Instance } from "./instance.ts";
import { busyMilliseconds, connectProfiler } from "./profiler.ts";
import { newPerson, type Person } from "./provider.ts";
import { type Spread, spreadOf } from "./race.ts";
import { signIn } from "./sign-in.ts";

const ROUNDS = 9;
const BATCH = 20;
const WARM_UP = 100;

/** Milliseconds. A callback's figure includes the request for the token, which GoToSocial makes during it. */
export type Cpu = Record<"start" | "returning" | "created" | "coldCallback", Spread>;

export async function measureCpu(instance: Instance, inspectorPort: number): Promise<Cpu> {
  let profile = await connectProfiler(inspectorPort);

  async function restart(): Promise<void> {
    await instance.worker.restart();
    profile = await connectProfiler(inspectorPort);
  }

  async function cpuForEach<Item>(items: Item[], step: (item: Item) => Promise<unknown>): Promise<number> {
    const taken = await profile(async () => {
      for (const item of items) await step(item);
    });
    return busyMilliseconds(taken) / items.length;
  }

  async function round(people: Person[], between?: () => Promise<void>): Promise<{ start: number; callback: number }> {
    const visits = [];
    for (const person of people) visits.push({ person, steps: await instance.arrive(), url: "" });
    const start = await cpuForEach(visits, async (visit) => {
      visit.url = await instance.provider.approve(await visit.steps.start(), visit.person);
    });
    await between?.();
    return { start, callback: await cpuForEach(visits, ({ steps, url }) => steps.callback(url)) };
  }

  const regular = newPerson("regular");
  for (let count = 0; count < WARM_UP; count++) await signIn(instance, count % 2 ? regular : newPerson("early"));
  const warm = [];
  for (let count = 0; count < ROUNDS; count++) {
    const people = Array.from({ length: BATCH }, () => newPerson("newcomer"));
    warm.push({ created: await round(people), returning: await round(people) });
  }
  const cold = [];
  for (let count = 0; count < ROUNDS; count++) cold.push(await round([regular], restart));
  return {
    start: spreadOf(warm.map(({ returning }) => returning.start)),
    returning: spreadOf(warm.map(({ returning }) => returning.callback)),
    created: spreadOf(warm.map(({ created }) => created.callback)),
    coldCallback: spreadOf(cold.map(({ callback }) => callback)),
  };
}
