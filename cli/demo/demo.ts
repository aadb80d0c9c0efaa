import { randomBytes } from "node:crypto";
import { exportJWK, generateKeyPair } from "jose";
import { APP_PATH, demoApp } from "./app.ts";
import { type Bundle, bundleWorker } from "./bundle.ts";
import { type Client, registerClient } from "./client.ts";
import { behindWorker, type Origin } from "./origin.ts";
import { EXISTING_USER } from "./people.ts";
import { realOrigin } from "./real-origin.ts";
import { LOOPBACK, type Running, serve } from "./serve.ts";
import { standIn } from "./stand-in/stand-in.ts";
import { type LocalWorker, startWorker } from "./worker.ts";

export interface DemoOptions {
  port: number;
  /** The address of a proxy in front of `port`. */
  publicUrl?: string;
  /** Over the demo's own. */
  settings?: Record<string, string>;
  /** Like Dex, Gitea and Google, it has no logout. */
  secondProvider?: boolean;
  bundle?: Bundle;
  onLog?: (line: string) => void;
}

export interface Demo extends Running {
  origin: Origin;
  worker: LocalWorker;
  client: Client;
  adminToken: string;
}

export function originFromEnvironment(): Promise<Origin> {
  const { GOTOSOCIAL_BIN, GOTOSOCIAL_WEB } = process.env;
  return GOTOSOCIAL_BIN ? realOrigin(GOTOSOCIAL_BIN, GOTOSOCIAL_WEB || undefined) : standIn();
}

export async function throwawaySecrets(): Promise<Record<"HANDOFF_SECRET" | "SIGNING_KEY" | "ADMIN_TOKEN", string>> {
  const { privateKey } = await generateKeyPair("ES256", { extractable: true });
  const token = (): string => randomBytes(32).toString("base64url");
  return { HANDOFF_SECRET: token(), SIGNING_KEY: JSON.stringify(await exportJWK(privateKey)), ADMIN_TOKEN: token() };
}

/** Everything on loopback, behind the Worker's one address. Nothing is kept. */
export async function startDemo(options: DemoOptions): Promise<Demo> {
  const { port, publicUrl, settings, secondProvider, bundle, onLog } = options;
  const url = publicUrl ?? `http://${LOOPBACK}:${port}`;
  const started: Running[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(started.map((each) => each.stop()));
  };
  const keep = <Server extends Running>(server: Server): Server => {
    started.push(server);
    return server;
  };
  async function provider(prefix: string, name: string, logout: boolean): Promise<Record<string, string>> {
    // Loaded late, since oidc-provider is large and this file's other exports do not need it.
    const { startProvider } = await import("./provider.ts");
    const { url: issuer, clientId, clientSecret } = keep(await startProvider(`${url}/auth/callback`, { logout }));
    const values = { IDP_NAME: name, ISSUER: issuer, CLIENT_ID: clientId, CLIENT_SECRET: clientSecret };
    return Object.fromEntries(Object.entries(values).map(([key, value]) => [prefix + key, value]));
  }

  try {
    const origin = keep(await originFromEnvironment());
    const app = keep(await serve(demoApp(() => client, origin.label).fetch));
    const secrets = await throwawaySecrets();
    const all = {
      ...secrets,
      PUBLIC_URL: url,
      ORIGIN_URL: origin.url,
      OIDC_ENABLED: "true",
      ...(await provider("OIDC_", "Demo ID", true)),
      OIDC_LOGOUT_RETURN: "true",
      ...(secondProvider && { OIDC_PROVIDERS: "second", ...(await provider("OIDC_SECOND_", "Second ID", false)) }),
      ...settings,
    };
    const worker = keep(
      await startWorker({
        bundle: bundle ?? (await bundleWorker()),
        port,
        settings: all,
        bypass: { prefix: APP_PATH, url: app.url },
        onLog,
      }),
    );
    await origin.start(behindWorker(url, secrets.HANDOFF_SECRET));
    await origin.addUser(EXISTING_USER);
    const client: Client = await registerClient(url, `${url}${APP_PATH}/signed-in`);
    return { url, origin, worker, client, adminToken: all.ADMIN_TOKEN, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
