import type { Bundle } from "../cli/demo/bundle.ts";
import { freePort, type Running, serve } from "../cli/demo/serve.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { startWorker } from "../cli/demo/worker.ts";
import { CLIENT_ID } from "../src/contract/paths.ts";
import { type Builds, compareBy, startBoth } from "./builds.ts";
import { type Instance, withWorker } from "./instance.ts";
import { CpuMeter } from "./profiler.ts";
import { newPerson, type Person, type Provider } from "./provider.ts";
import { inTurn, type Spread, spreadOf } from "./race.ts";
import { signIn } from "./sign-in.ts";
import { type Row, releaseRow, withSpread } from "./table.ts";

const ROUNDS = { warm: 5, cold: 11, startUp: 3 };
const BATCH = 10;
const WARM_UP = 25;

/** Of a cold callback, against the release. */
const TARGET = 1.25;

/** Loads the bundle during a request, where the profiler can see it. */
const LOADER = 'export default { fetch: () => import("./worker.js").then(() => new Response()) }';

/** The milliseconds of CPU in each of the three requests that a sign-in makes to the Worker. */
type Times = Record<"start" | "callback" | "token", number>;

interface Rig extends Running {
  instance: Instance;
  /** One sign-in of each person. A new person's token requests are part of their callback. */
  round(people: Person[], how?: { isCold?: boolean; isNew?: boolean }): Promise<Times>;
}

export async function cpuRows(provider: Provider, builds: Builds<Bundle>): Promise<Row[]> {
  const { both, stop } = await startBoth(builds, (bundle) => startRig(provider, bundle));
  try {
    await inTurn(both, WARM_UP, async ({ instance }) => {
      const person = newPerson("early");
      for (const _ of ["new", "returning"]) await signIn(instance, person);
    });
    const warm = await inTurn(both, ROUNDS.warm, async (rig) => {
      const people = Array.from({ length: BATCH }, () => newPerson("newcomer"));
      const [created, returning] = [await rig.round(people, { isNew: true }), await rig.round(people)];
      return { created: created.callback, returning: returning.callback };
    });
    const cold = await inTurn(both, ROUNDS.cold, async (rig) => {
      const person = newPerson("quiet");
      await signIn(rig.instance, person);
      return rig.round([person], { isCold: true });
    });
    const startUp = await measureStartUp(builds.ours, both.ours.instance.settings);
    return [
      releaseRow("CPU of a cold callback", compareBy(cold, "callback"), TARGET),
      releaseRow("CPU of a cold start of a sign-in", compareBy(cold, "start")),
      releaseRow("CPU of a cold token request", compareBy(cold, "token")),
      releaseRow("CPU of a warm callback", compareBy(warm, "returning")),
      releaseRow("The same, for a new user", compareBy(warm, "created")),
      {
        figure: "CPU of an isolate's start-up",
        measured: withSpread(startUp, " ms", 0),
        target: "1 s",
        met: startUp.median < 1000,
      },
    ];
  } finally {
    await stop();
  }
}

async function startRig(provider: Provider, bundle: Bundle): Promise<Rig> {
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
  const meter = new CpuMeter(instance.worker, inspectorPort);

  async function round(people: Person[], { isCold = false, isNew = false } = {}): Promise<Times> {
    async function each<Item>(items: Item[], request: (item: Item) => Promise<unknown>): Promise<number> {
      const total = await meter.measure(async () => {
        for (const item of items) await request(item);
      }, isCold);
      return total / items.length;
    }
    held = isNew ? undefined : [];
    const visits = [];
    for (const person of people) visits.push({ person, steps: await instance.arrive(person), url: "" });
    const times = {
      start: await each(visits, async (visit) => {
        visit.url = await provider.approve(await visit.steps.start(), visit.person);
      }),
      callback: await each(visits, ({ steps, url }) => steps.callback(url)),
      token: held ? await each(held, (code) => askForToken(instance, code)) : 0,
    };
    held = undefined;
    return times;
  }

  const stop = async (): Promise<void> => void (await Promise.all([instance.stop(), relay.stop()]));
  return { url: instance.url, instance, round, stop };
}

async function measureStartUp(bundle: Bundle, settings: Record<string, string>): Promise<Spread> {
  const inspectorPort = await freePort();
  const worker = await startWorker({ bundle, settings, inspectorPort, wrapper: LOADER });
  const meter = new CpuMeter(worker, inspectorPort);
  const times = [];
  try {
    while (times.length < ROUNDS.startUp) times.push(await meter.measure(() => expectOk(worker.url), true));
    return spreadOf(times);
  } finally {
    await worker.stop();
  }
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
