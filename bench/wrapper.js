// Runs in workerd in front of a bundle. POST /meter sets it to count or delay D1 and KV calls, and gives the counts
// since the last time. While it does neither, the Worker gets its bindings untouched. POST /job runs the
// scheduled job.
import worker from "./worker.js";

const zero = () => ({ requests: 0, fetches: 0, d1: 0, kv: 0, rowsRead: 0, rowsWritten: 0 });
const background = new Set();
let mode = {};
let counts = zero();
const environments = new Map();

const real = { fetch: globalThis.fetch, now: Date.now };

/** While nothing is counted, the Worker has the runtime's own `fetch` and clock. */
function meterGlobals({ count, clockOffset }) {
  const counted = (...args) => {
    counts.fetches++;
    return real.fetch.apply(globalThis, args);
  };
  globalThis.fetch = count ? counted : real.fetch;
  Date.now = clockOffset ? () => real.now() + clockOffset : real.now;
}

async function call(store, work) {
  counts[store]++;
  if (mode.delay) await scheduler.wait(mode.delay);
  return work();
}

async function query(work) {
  const results = await call("d1", work);
  for (const { meta } of [results].flat()) {
    counts.rowsRead += meta?.rows_read ?? 0;
    counts.rowsWritten += meta?.rows_written ?? 0;
  }
  return results;
}

function meteredStatement(real, text) {
  return {
    real,
    bind: (...values) => meteredStatement(real.bind(...values), text),
    all: () => query(() => real.all()),
    run: () => query(() => real.run()),
    async raw() {
      if (!mode.count) return call("d1", () => real.raw());
      // Only `all` counts rows, and only `raw` keeps two columns of one name. A read can be asked both ways.
      const { results } = await query(() => real.all());
      return /\breturning\b/i.test(text) ? results.map(Object.values) : real.raw();
    },
  };
}

function meter({ DB, SIGN_INS, ...rest }) {
  const kv = ["get", "put", "delete"].map((name) => [name, (...args) => call("kv", () => SIGN_INS[name](...args))]);
  const d1 = {
    prepare: (text) => meteredStatement(DB.prepare(text), text),
    batch: (statements) => query(() => DB.batch(statements.map(({ real }) => real))),
    exec: (text) => query(() => DB.exec(text)),
  };
  return { ...rest, DB: d1, SIGN_INS: Object.fromEntries(kv) };
}

async function switchTo(next, { DB, SIGN_INS }) {
  if (next.wake) await Promise.all([DB.exec("select 1"), SIGN_INS.get("none"), caches.default.match("http://none/")]);
  await Promise.allSettled(background);
  background.clear();
  const reply = Response.json(counts);
  [mode, counts] = [next, zero()];
  meterGlobals(mode);
  return reply;
}

function serve(request, env, context) {
  if (!request.url.endsWith("/job")) return worker.fetch(request, env, context);
  return worker.scheduled({}, env, context).then(() => new Response());
}

export default {
  async fetch(request, env, context) {
    if (request.url.endsWith("/meter")) return switchTo(await request.json(), env);
    if (!mode.count && !mode.delay) return serve(request, env, context);
    counts.requests++;
    // The same object each time, since the Worker keeps what it has read from one.
    const key = JSON.stringify(mode.settings);
    const metered = environments.get(key) ?? meter({ ...env, ...mode.settings });
    environments.set(key, metered);
    const waitUntil = (work) => {
      background.add(work);
      context.waitUntil(work);
    };
    return serve(request, metered, { waitUntil });
  },
};
