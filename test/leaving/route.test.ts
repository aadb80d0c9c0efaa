import { expect, it, onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { PASS, VIA } from "../../src/gotosocial/client.ts";
import { MINUTE } from "../../src/lib/time.ts";
import { cli } from "../operator/operator.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();

/** Puts a zone in front of GoToSocial, whose route takes the calls to /auth that `meetsRoute` picks to the Worker. */
async function zone(meetsRoute) {
  const routed = [];
  const server = await serve(async (request) => {
    const { pathname, search } = new URL(request.url);
    const isRouted = pathname.startsWith("/auth") && meetsRoute(request);
    const headers = Object.fromEntries(
      [...request.headers].filter(([name]) => !/^(host|content-length|connection|transfer-encoding)$/.test(name)),
    );
    if (isRouted) routed.push({ path: pathname + search, headers });
    const body = request.method === "GET" ? undefined : await request.text();
    const target = (isRouted ? world.url : world.origin.url) + pathname + search;
    const reply = await fetch(target, { method: request.method, headers, body, redirect: "manual" });
    const plain = new Headers(
      [...reply.headers].filter(([name]) => !/^(content-(encoding|length)|transfer-encoding)$/.test(name)),
    );
    return new Response(await reply.arrayBuffer(), { status: reply.status, headers: plain });
  });
  onTestFinished(() => server.stop());
  world.configure({ ORIGIN_URL: server.url });
  return routed;
}

/** A call that the Worker makes for a request carries that request's address. The scheduled job has none. */
const isTheJobs = (request) => !request.headers.has("X-Real-IP");

/** Blocks someone while GoToSocial is down, which leaves their token to the scheduled job. */
async function leaveTokenToTheJob() {
  await world.signIn(person("ann"));
  const repair = world.at("GoToSocial /oauth/authorize", { fail: true });
  await cli(world, "users", "block", "ann");
  repair();
  expect(world.origin.tokens()).toHaveLength(1);
  world.clockOffset = 10 * MINUTE;
}

it.each([
  ["meet the route", isTheJobs, ["/auth/sign_in", "/auth/callback"]],
  ["skip the route", () => false, []],
])("signs apps out when the job's calls %s", async (_, meetsRoute, paths) => {
  await leaveTokenToTheJob();
  const routed = await zone(meetsRoute);
  await world.cron();
  expect(world.origin.tokens()).toEqual([]);
  expect([...new Set(routed.map(({ path }) => path.replace(/\?.*/, "")))]).toEqual(paths);
});

it("reports a real loop, after one round", async () => {
  await leaveTokenToTheJob();
  const routed = await zone(() => true);
  await world.cron();
  expect(await world.sql("select failure from endings")).toEqual([
    { failure: expect.stringContaining("leads back to the Worker") },
  ]);
  expect(routed.slice(0, 2).map(({ headers }) => PASS.header.toLowerCase() in headers)).toEqual([true, false]);
});

it("passes on nothing that the job has not signed, or signed over a minute ago", async () => {
  await leaveTokenToTheJob();
  const routed = await zone(isTheJobs);
  await world.cron();
  const [{ path, headers }] = routed;
  const errorOf = async (address, changes = {}, method = "GET") =>
    (await fetch(world.url + address, { method, headers: { ...headers, ...changes }, redirect: "manual" })).headers.get(
      "X-Error-Code",
    );

  expect(headers.via).toBe(VIA);
  expect(await errorOf(path)).toBeNull();
  const refusals = [
    await errorOf(path, {}, "POST"),
    await errorOf(`${path}?username=a&password=b`),
    await errorOf("/auth/2fa"),
    await errorOf(path, { cookie: "gotosocial-127.0.0.1=another" }),
    await errorOf(path, { [PASS.header.toLowerCase()]: "AAAA.AAAA" }),
  ];
  world.clockOffset += 2 * MINUTE;
  expect([...refusals, await errorOf(path)]).toEqual(Array(6).fill("origin_misconfigured"));
});
