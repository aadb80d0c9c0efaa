import { Hono } from "hono";
import { onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";

// A model of the calls that wrangler 4.86 makes to Cloudflare's API, written from wrangler's source.

const VERSION = "00000000-0000-4000-8000-000000000001";

const ok = (result) => Response.json({ success: true, errors: [], messages: [], result });
export const refusal = (code, message, status = 400) =>
  Response.json({ success: false, errors: [{ code, message }], messages: [], result: null }, { status });
const firstPage = (c, items) => ok(Number(c.req.query("page") ?? 1) === 1 ? items : []);

/** An account that lasts for one test. `intercept` is given each call's name, and may answer in its place. */
export async function cloudflare(initial = {}) {
  const state = { databases: [], namespaces: [], migrations: [], worker: undefined, ...initial };
  const account = { state, intercept: () => undefined, unknown: [] };
  const app = new Hono();
  const on = (method, path, answer) =>
    app.on(method, `${path.startsWith("/zones") ? "" : "/accounts/acc"}${path}`, async (c) => {
      const sql = path.endsWith("/query") ? ` ${(await c.req.json()).sql.trim().split("\n")[0]}` : "";
      return account.intercept(`${method} ${path}${sql}`) ?? answer(c);
    });
  const onWorker = (method, path, answer) =>
    on(method, path, (c) => (state.worker ? answer(c) : refusal(10007, "This Worker does not exist.", 404)));

  on("GET", "/d1/database", (c) => firstPage(c, state.databases));
  on("POST", "/d1/database", async (c) => {
    const { name } = await c.req.json();
    if (state.databases.some((other) => other.name === name)) return refusal(7502, "That name is taken.");
    state.databases.push({ name, uuid: "database-id" });
    return ok(state.databases.at(-1));
  });
  on("POST", "/d1/database/database-id/query", async (c) => {
    const { sql } = await c.req.json();
    const applied = /INSERT INTO d1_migrations \(name\)\s+values \('(.+)'\)/.exec(sql)?.[1];
    if (applied) state.migrations.push(applied);
    return ok([{ success: true, meta: {}, results: state.migrations.map((name) => ({ name })) }]);
  });

  on("GET", "/storage/kv/namespaces", (c) => firstPage(c, state.namespaces));
  on("POST", "/storage/kv/namespaces", async (c) => {
    const { title } = await c.req.json();
    if (state.namespaces.some((other) => other.title === title)) return refusal(10014, "That title is taken.");
    state.namespaces.push({ title, id: "namespace-id" });
    return ok(state.namespaces.at(-1));
  });

  const script = "/workers/scripts/:name";
  const secrets = () => state.worker?.bindings.filter(({ type }) => type === "secret_text") ?? [];
  const versionIn = async (c) => {
    const { bindings, keep_bindings = [], observability } = JSON.parse((await c.req.formData()).get("metadata"));
    const isKept = ({ name }) => keep_bindings.includes("secret_text") && !bindings.some((sent) => sent.name === name);
    return { bindings: [...bindings, ...secrets().filter(isKept)], observability, migrations: [...state.migrations] };
  };
  const setting = (key) => async (c) => {
    state.worker[key] = await c.req.json();
    return ok(state.worker[key]);
  };
  let staged;

  on("PUT", script, async (c) => {
    state.worker = { ...(await versionIn(c)), from: "wrangler" };
    return ok({ deployment_id: VERSION });
  });
  onWorker("POST", `${script}/versions`, async (c) => {
    staged = await versionIn(c);
    return ok({ id: VERSION, resources: { script: {} } });
  });
  onWorker("POST", `${script}/deployments`, () => {
    Object.assign(state.worker, { bindings: staged.bindings, migrations: staged.migrations });
    return ok({});
  });
  onWorker("PATCH", `${script}/script-settings`, async (c) => {
    state.worker.observability = (await c.req.json()).observability;
    return ok({});
  });
  onWorker("GET", "/workers/services/:name", () =>
    ok({ default_environment: { script: { last_deployed_from: state.worker.from } } }),
  );
  onWorker("GET", `${script}/secrets`, () => ok(secrets().map(({ name, type }) => ({ name, type }))));
  onWorker("GET", `${script}/settings`, () => ok({ bindings: state.worker.bindings }));
  onWorker("GET", `${script}/deployments`, () => ok({ deployments: [] }));
  onWorker("GET", `${script}/subdomain`, () => ok(state.worker.subdomain ?? { enabled: true }));
  onWorker("POST", `${script}/subdomain`, setting("subdomain"));
  onWorker("PUT", `${script}/routes`, setting("routes"));
  onWorker("PUT", `${script}/schedules`, setting("schedules"));
  on("GET", "/zones", (c) => ok(c.req.query("name") === "example.com" ? [{ id: "zone" }] : []));
  on("GET", "/zones/zone/workers/routes", () => ok([]));

  app.notFound((c) => {
    account.unknown.push(`${c.req.method} ${c.req.path}`);
    return refusal(7003, "The model has no such call.", 404);
  });
  const { url, stop } = await serve(app.fetch);
  onTestFinished(stop);
  return Object.assign(account, { url });
}
