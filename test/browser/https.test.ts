import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createServer } from "node:tls";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { freePort, LOOPBACK } from "../../cli/demo/serve.ts";
import { chromiumPath } from "./chromium.ts";
import { expectHeading, follow, press, useChromium } from "./use-chromium.ts";

const hasOpenssl = spawnSync("openssl", ["version"]).status === 0;

/** Serves `port` over TLS for one test, with a certificate that this process and GoToSocial accept. */
async function behindTls(port) {
  const directory = mkdtempSync(join(tmpdir(), "gts-edge-auth-tls-"));
  const [key, cert] = [join(directory, "key.pem"), join(directory, "cert.pem")];
  const request = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:${LOOPBACK}`;
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "pipe" });
  vi.stubEnv("SSL_CERT_FILE", cert);
  // Node reads extra certificates only as it starts.
  vi.stubEnv("NODE_TLS_REJECT_UNAUTHORIZED", "0");

  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (outer) => {
    const inner = connect(port, LOOPBACK);
    outer.on("error", () => inner.destroy()).pipe(inner);
    inner.on("error", () => outer.destroy()).pipe(outer);
  }).listen(0, LOOPBACK);
  await once(server, "listening");
  onTestFinished(() => {
    server.close();
    vi.unstubAllEnvs();
    rmSync(directory, { recursive: true });
  });
  return `https://${LOOPBACK}:${server.address().port}`;
}

describe.skipIf(!chromiumPath || !hasOpenssl)("in Chromium, over https (needs openssl)", () => {
  const rig = useChromium();

  it("signs in and out with __Host- cookies alone", async () => {
    const port = await freePort();
    const page = await rig.open({ port, publicUrl: await behindTls(port), settings: { USERNAME_MODE: "ask" } });
    const ours = async () => (await rig.context.cookies()).map(({ name }) => name).filter((name) => /edge/.test(name));
    const named = (...names) => names.map((name) => `__Host-edge-auth-${name}`);

    await follow(page, "Sign in");
    await press(page, "Sign in as ada@example.org");
    await expectHeading(page, "Choose your username");
    expect((await ours()).map((name) => name.replace(/-app-.+/, "-app-ID")).sort()).toEqual(
      named("app-ID", "browser", "providers", "recent-app", "username"),
    );
    await press(page, "Continue");
    await press(page, "Allow");
    await expectHeading(page, "Signed in as @ada");
    expect(page.url()).toMatch(/^https:/);

    await follow(page, "Account page");
    await press(page, "Sign out");
    await press(page, "Yes, sign out");
    await expectHeading(page, "You are signed out");
    expect((await ours()).sort()).toEqual(named("last-account", "providers"));
  });
});
