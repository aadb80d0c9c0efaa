import type { Bundle } from "../cli/demo/bundle.ts";
import { freePort, serve } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { startWorker } from "../cli/demo/worker.ts";
import { CLIENT_ID } from "../src/contract/paths.ts";
import { type Instance, withWorker } from "./instance.ts";
import { busyMilliseconds, connectProfiler, type Profiler } from "./profiler.ts";
import { newPerson, type Person, type Provider } from "./provider.ts";
import { type Spread, spreadOf } from "./race.ts";
import { signIn } from "./sign-in.ts";

const ROUNDS = 7;
const BATCH = 12;
const WARM_UP = 40;

export const REQUESTS = ["start", "callback", "token"] as const;

type Times = Record<(typeof REQUESTS)[number], number>;

/** Milliseconds. `warm` and `cold` are a returning person's requests. */
export interface Cpu {
  warm: Record<keyof Times | "both", Spread>;
  cold: Record<keyof Times, Spread>;
  /** A new person's callback, with the token requests that it brings. */
  created: Spread;
  startUp: Spread;
}

/** Loads the bundle during a request, where the profiler can see it. */
const LOADER = 'export default { fetch: () => import("./worker.js").then(() => new Response()) }';

export async function measureCpu(provider: Provider, bundle: Bundle): Promise<Cpu> {
  const origin = await standIn();
  /** While this is set, the hand-offs' codes end up here, so that the token request can be profiled by itself. */
  let held: string[] | undefined;
  const relay = await serve(async (request) => {
    const { pathname, search, searchParams } = new URL(request.url);
    if (held && pathname === "/auth/callback") {
      held.push(searchParams.get("code") ?? "");
      return new Response(null, { status: 302, headers: { Location: "/oauth/authorize" } });
    }
    const { method, headers } = request;
    const body = request.body && (await request.text());
    return fetch(origin.url + pathname + search, { method, headers, body, redirect: "manual" });
  });
  const inspectorPort = await freePort();
  const instance = await withWorker({ ...origin, url: relay.url }, provider, bundle, { inspectorPort });
  let profile = await connectProfiler(inspectorPort);

  async function round(people: Person[], { isCold = false, isNew = false } = {}): Promise<Times> {
    async function each<Item>(items: Item[], request: (item: Item) => Promise<unknown>): Promise<number> {
      if (isCold) profile = await instance.worker.restart().then(() => connectProfiler(inspectorPort));
      return cpuForEach(profile, items, request);
    }
    held = isNew ? undefined : [];
    const visits = [];
    for (const person of people) visits.push({ person, steps: await instance.arrive(person), url: "" });
    return {
      start: await each(visits, async (visit) => {
        visit.url = await provider.approve(await visit.steps.start(), visit.person);
      }),
      callback: await each(visits, ({ steps, url }) => steps.callback(url)),
      token: held ? await each(held, (code) => askForToken(instance, code)) : 0,
    };
  }

  try {
    for (let count = 0; count < WARM_UP; count++) {
      const person = newPerson("early");
      for (const _ of ["new", "returning"]) await signIn(instance, person);
    }
    const [created, warm, cold]: [Times[], Times[], Times[]] = [[], [], []];
    let people: Person[] = [];
    for (let count = 0; count < ROUNDS; count++) {
      people = Array.from({ length: BATCH }, () => newPerson("newcomer"));
      created.push(await round(people, { isNew: true }));
      warm.push(await round(people));
    }
    for (const person of people.slice(0, ROUNDS)) cold.push(await round([person], { isCold: true }));
    return {
      warm: { ...spreadsOf(warm), both: spreadOf(warm.map(({ callback, token }) => callback + token)) },
      cold: spreadsOf(cold),
      created: spreadsOf(created).callback,
      startUp: await measureStartUp(bundle, instance.settings),
    };
  } finally {
    await Promise.all([instance.stop(), relay.stop()]);
  }
}

async function measureStartUp(bundle: Bundle, settings: Record<string, string>): Promise<Spread> {
  const inspectorPort = await freePort();
  const worker = await startWorker({ bundle, settings, inspectorPort, wrapper: LOADER });
  const times = [];
  try {
    for (let count = 0; count < ROUNDS; count++) {
      if (count > 0) await worker.restart();
      times.push(await cpuForEach(await connectProfiler(inspectorPort), [worker.url], expectOk));
    }
    return spreadOf(times);
  } finally {
    await worker.stop();
  }
}

async function cpuForEach<Item>(
  profile: Profiler,
  items: Item[],
  request: (item: Item) => Promise<unknown>,
): Promise<number> {
  const taken = await profile(async () => {
    for (const item of items) await request(item);
  });
  return busyMilliseconds(taken) / items.length;
}

function askForToken({ url, settings }: Instance, code: string): Promise<void> {
  return expectOk(`${url}/auth/oidc/token`, {
    method: "POST",
    headers: { Authorization: `Basic ${btoa(`${CLIENT_ID}:${settings.HANDOFF_SECRET}`)}` },
    body: new URLSearchParams({ grant_type: "authorization_code", code }),
  });
}

async function expectOk(url: string, request?: RequestInit): Promise<void> {
  const reply = await fetch(url, request);
  const text = await reply.text();
  if (!reply.ok) throw new Error(`${url} gave ${reply.status}: ${text}`);
}

function spreadsOf(rounds: Times[]): Record<keyof Times, Spread> {
  const of = (request: keyof Times): Spread => spreadOf(rounds.map((times) => times[request]));
  return { start: of("start"), callback: of("callback"), token: of("token") };
}
