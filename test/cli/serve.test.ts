import { once } from "node:events";
import { Agent, request } from "node:http";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { freshSecrets } from "../../cli/init/secrets.ts";
import { readServeSettings } from "../../cli/serve/settings.ts";
import { DATABASE_FILE, Sqlite } from "../../cli/serve/sqlite.ts";
import { project } from "./init-project.ts";
import { spawnServe } from "./serve-process.ts";

const SITE = { PUBLIC_URL: "https://social.example.com", ORIGIN_URL: "http://127.0.0.1:8080" };
const SECRETS = freshSecrets();

describe("serve's settings", () => {
  it("come from the environment first, and then from the project's files", () => {
    const { directory } = project({
      "wrangler.toml": `ratelimits = [{ name = "SIGN_IN_LIMITER", simple = { limit = 5, period = 10 } }]
        [vars]\nPUBLIC_URL = "https://file.example.com"\nORIGIN_URL = "http://127.0.0.1:1"`,
      ".secrets.json": '{"ADMIN_TOKEN": "from the file", "HANDOFF_SECRET": "short"}',
    });
    expect(readServeSettings(directory, { PUBLIC_URL: SITE.PUBLIC_URL, ADMIN_TOKEN: "other" })).toMatchObject({
      publicUrl: SITE.PUBLIC_URL,
      variables: { ORIGIN_URL: "http://127.0.0.1:1", ADMIN_TOKEN: "other" },
      rateLimit: { limit: 5, period: 10 },
      warnings: expect.arrayContaining([expect.stringContaining("HANDOFF_SECRET must be 32 characters")]),
    });
  });

  it.for([
    [{ ORIGIN_URL: undefined }, "ORIGIN_URL is required"],
    [{ ORIGIN_URL: " " }, "ORIGIN_URL is required"],
    [{ ORIGIN_URL: "social.example.com/" }, "ORIGIN_URL must not be PUBLIC_URL"],
    [{ PUBLIC_URL: undefined }, "PUBLIC_URL is required"],
    [{ OIDC_ENABLED: "true" }, "OIDC_ISSUER is required"],
  ])("are refused with %o", ([change, message]) => {
    expect(() => readServeSettings(project().directory, { ...SITE, ...change })).toThrow(message);
  });
});

describe("serve", () => {
  let answer;
  let env;
  beforeAll(async () => {
    const goToSocial = await serve((request) => answer(request));
    env = { ...SITE, ...SECRETS, ORIGIN_URL: goToSocial.url };
    return () => goToSocial.stop();
  });

  async function start({ directory }, options = {}) {
    const server = await spawnServe(directory, { env, ...options });
    onTestFinished(() => server.stop("SIGKILL"));
    return server;
  }

  const importUser = ({ url }, username) =>
    fetch(`${url}/auth/api/import`, {
      method: "POST",
      headers: { Authorization: `Bearer ${SECRETS.ADMIN_TOKEN}`, "Content-Type": "application/json" },
      body: JSON.stringify({ rows: [{ username, email: `${username}@example.org`, admin: false }] }),
    });

  it("stops with a clear message at a folder or a port that it cannot have", async () => {
    const here = project({ file: "" });
    const { url } = await start(here);
    const tries = [[], ["--data", "other", "--listen", new URL(url).host], ["--data", "file/data"]];
    const ends = await Promise.all(tries.map(async (args) => (await start(here, { args })).ended));
    expect(ends).toEqual(
      ["Another `serve` is using data", "another program is using that port", "Cannot write to the data folder"].map(
        (message) => ({ status: 1, errors: expect.stringContaining(message) }),
      ),
    );
  });

  it("passes a request on with the client's real address, and finishes it after SIGTERM", async () => {
    const server = await start(project());
    const whileStopping = [];
    answer = async (request) => {
      void server.stop();
      await server.logged("stopping");
      for (const path of ["/auth/health", "/auth/oidc/.well-known/openid-configuration"]) {
        whileStopping.push((await fetch(server.url + path)).status);
      }
      const seen = ["X-Forwarded-For", "X-Real-IP", "CF-Connecting-IP"].map((name) => request.headers.get(name));
      const body = gzipSync(JSON.stringify([await request.text(), ...seen]));
      return new Response(body, { headers: { "Content-Encoding": "gzip" } });
    };
    const forged = "198.51.100.9";
    const reply = await fetch(`${server.url}/auth/2fa`, {
      method: "POST",
      headers: { "X-Forwarded-For": `${forged}, 192.0.2.1`, "X-Real-IP": forged, "CF-Connecting-IP": forged },
      // A stream is sent in chunks, with a header that must not be passed on.
      body: new Blob(["code=1"]).stream(),
      duplex: "half",
    });
    expect(await reply.json()).toEqual(["code=1", "192.0.2.1", "192.0.2.1", "192.0.2.1"]);
    expect(whileStopping).toEqual([503, 200]);
    expect((await server.ended).status).toBe(0);
  });

  it("keeps a proxy's connection usable after a body that it refused unread", async () => {
    const { url } = await start(project());
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    async function post(body) {
      const sent = request(`${url}/auth/api/import`, { method: "POST", agent }).end(body);
      const [reply] = await once(sent, "response");
      const { localPort } = reply.socket;
      await once(reply.resume(), "end");
      return [reply.statusCode, localPort];
    }
    const first = await post("x".repeat(1024 * 1024));
    expect(first).toEqual([401, expect.any(Number)]);
    expect(await post("{}")).toEqual(first);
  });

  it("loses nothing that it confirmed to a disk that takes no more, or to kill -9", async () => {
    const here = project();
    await (await start(here)).stop();
    const server = await start(here, { before: "ulimit -f 1000" });
    const confirmed = [];
    let reply;
    for (let n = 100; n < 999; n++) {
      reply = await importUser(server, `user${n}`);
      if (!reply.ok) break;
      confirmed.push(`user${n}`);
    }
    expect(await reply.json()).toMatchObject({ error: "storage_unavailable" });
    expect(confirmed.length).toBeGreaterThan(1);
    expect((await server.stop("SIGKILL")).errors).toContain("sqlite_failed");

    expect((await importUser(await start(here), "zed")).status).toBe(200);
    const stored = new Sqlite(here.path(`data/${DATABASE_FILE}`)).query("select username from accounts order by 1");
    expect(stored.values.flat()).toEqual([...confirmed, "zed"]);
  });
});
