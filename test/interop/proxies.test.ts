import { writeFile } from "node:fs/promises";
import { request } from "node:http";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { Browser } from "../../cli/demo/browser.ts";
import { registerClient } from "../../cli/demo/client.ts";
import { behindWorker } from "../../cli/demo/origin.ts";
import { freePort, serve } from "../../cli/demo/serve.ts";
import { probePasswords } from "../../cli/doctor/passwords.ts";
import { freshSecrets } from "../../cli/init/secrets.ts";
import { caddyLines, nginxLines } from "../../cli/init/self-hosting.ts";
import { project } from "../cli/init-project.ts";
import { spawnServe } from "../cli/serve-process.ts";
import { MockProvider, newKey } from "../support/mock-provider.ts";
import { testOrigin } from "../support/origin.ts";
import { APP, person } from "../support/world.ts";
import { describeWith, runProvider } from "./server.ts";

// The real `serve` behind a real proxy, with the lines that `init --self-hosted` prints added to a plain site.

const nginx = ({ port, lines, goToSocial }) => ({
  config: `daemon off; pid nginx.pid; error_log stderr; events {}
    http {
      access_log off;
      ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ")}
      server {
        listen 127.0.0.1:${port};
        location ~ sign_in { proxy_pass ${goToSocial}; }
        location / { proxy_pass ${goToSocial}; }
        ${lines}
      }
    }`,
  args: ["-p", ".", "-e", "stderr", "-c", "config"],
});

const caddy = ({ port, lines, goToSocial }) => ({
  config: `{\nadmin off\n}\nhttp://:${port} {\nbind 127.0.0.1\nreverse_proxy * ${goToSocial}\n${lines}\n}`,
  args: ["run", "--adapter", "caddyfile", "--config", "config"],
});

const SPELLINGS = [
  "/auth/sign_in",
  "/auth%2Fsign_in",
  "/%61uth/sign_in",
  "/%61%75%74%68%2fsign%5Fin",
  "//auth/sign_in",
  "/%2Fauth/sign_in",
  "/./auth/sign_in",
  "/about/../auth/sign_in",
  "/auth/sign_in/",
  "/auth/sign_in?/../../about",
  "/auth/2fa",
];

/** Not by `fetch`, which would tidy the path first. */
function postPassword(url, path) {
  return new Promise((resolve, reject) => {
    const headers = { Accept: "text/html", "User-Agent": "test", "Content-Type": "application/x-www-form-urlencoded" };
    request(url, { method: "POST", path, headers }, (reply) => resolve(reply.resume()))
      .on("error", reject)
      .end("username=nobody%40example.org&password=wrong");
  });
}

async function instanceBehind(command, site, linesFor) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const stopLater = (server) => {
    onTestFinished(() => server.stop());
    return server;
  };
  const origin = stopLater(await testOrigin());
  const host = stopLater(await serve((request) => provider.handle(new URL(request.url).pathname.slice(1), request)));
  const provider = Object.assign(new MockProvider(host.url, Date.now), { keys: [await newKey()] });
  const secrets = freshSecrets();
  const env = { ...secrets, ...provider.settings(), PUBLIC_URL: url, ORIGIN_URL: origin.url, OIDC_ENABLED: "true" };
  const worker = stopLater(await spawnServe(project().directory, { env }));

  const { config, args } = site({ port, goToSocial: origin.url, lines: linesFor(new URL(worker.url).host).join("\n") });
  const stopProxy = await runProvider(`${url}/auth/oidc`, async (directory) => {
    await writeFile(join(directory, "config"), config);
    return { command, args, env: { HOME: directory } };
  });
  onTestFinished(stopProxy);
  await origin.start(behindWorker(url, secrets.HANDOFF_SECRET));
  return { url, origin, provider };
}

for (const [name, variable, site, linesFor] of [
  ["nginx", "NGINX_BIN", nginx, nginxLines],
  ["Caddy", "CADDY_BIN", caddy, caddyLines],
]) {
  describeWith(name, variable, "the path of its binary", (command) => {
    it("carries a whole sign-in", async () => {
      const { url, provider } = await instanceBehind(command, site, linesFor);
      const client = await registerClient(url, APP);
      const browser = new Browser();
      const visit = (address, form) => browser.go(address, { form, stopBefore: (next) => !next.startsWith(url) });
      const atProvider = await visit(client.authorizeUrl());
      const consent = await visit(provider.approve(atProvider.url, { claims: person("ann") }));
      const back = await visit(consent.url, {});
      expect(await client.redeem(new URL(back.url).searchParams.get("code"))).toMatchObject({ username: "ann" });
    });

    it("lets no spelling of the path take a password to GoToSocial", async () => {
      const { url, origin } = await instanceBehind(command, site, linesFor);
      expect((await postPassword(origin.url, "/%61uth/sign_in")).statusCode).toBe(401);
      for (const path of SPELLINGS) {
        expect((await postPassword(url, path)).headers["x-error-code"], path).toBe("password_sign_in_disabled");
      }
      // The HTTP server refuses an encoded dot segment before the Worker sees it.
      expect((await postPassword(url, "/about/%2e%2e/auth/sign_in")).statusCode).toBe(400);
      expect(await probePasswords(url)).toMatchObject({ result: "ok" });
    });

    it("limits starts by the client's real address, whichever one the client names", async () => {
      const { url } = await instanceBehind(command, site, linesFor);
      const statuses = [];
      // Enough for two of the limiter's windows, since one may end on the way.
      for (let n = 1; n <= 61; n++) {
        const named = ["X-Forwarded-For", "X-Real-IP", "CF-Connecting-IP"].map((header) => [header, `192.0.2.${n}`]);
        statuses.push((await new Browser().send(`${url}/auth/sign_in`, undefined, Object.fromEntries(named))).status);
      }
      expect(new Set(statuses)).toEqual(new Set([302, 429]));
    });
  });
}
