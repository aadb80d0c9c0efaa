import { Browser } from "../cli/demo/browser.ts";
import type { Bundle } from "../cli/demo/bundle.ts";
import { type Client, registerClient } from "../cli/demo/client.ts";
import { throwawaySecrets } from "../cli/demo/demo.ts";
import { behindWorker, type Origin } from "../cli/demo/origin.ts";
import { freePort, LOOPBACK } from "../cli/demo/serve.ts";
import { type LocalWorker, startWorker, type WorkerSetUp } from "../cli/demo/worker.ts";
import { CLIENT, type Person, type Provider } from "./provider.ts";
import { type Contender, redirectOf, type Steps } from "./sign-in.ts";

export const APP = "http://127.0.0.1:9/app";
const CONSENT = "/oauth/authorize";

export interface Instance extends Contender {
  worker: LocalWorker;
  origin: Origin;
  /** An app at the origin. */
  client: Client;
  settings: Record<string, string>;
}

/** GoToSocial, or its stand-in, behind the Worker. Stopping it stops both. */
export async function withWorker(
  origin: Origin,
  provider: Provider,
  bundle: Bundle,
  setUp: Pick<WorkerSetUp, "wrapper" | "inspectorPort" | "settings"> = {},
): Promise<Instance> {
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const settings = { ...setUp.settings, ...(await settingsFor(url, origin, provider)) };
  const worker = await startWorker({ ...setUp, bundle, port, settings });
  await origin.start(behindWorker(url, settings.HANDOFF_SECRET));
  const client = await registerClient(origin.url, APP);
  const stop = async (): Promise<void> => void (await Promise.all([worker.stop(), origin.stop()]));
  return { url, worker, origin, client, settings, provider, stop, arrive: () => arrive(client, origin.url, url) };
}

export async function settingsFor(
  url: string,
  origin: Origin,
  provider: Provider,
): Promise<Record<string, string> & { HANDOFF_SECRET: string }> {
  return {
    ...(await throwawaySecrets()),
    PUBLIC_URL: url,
    ORIGIN_URL: origin.url,
    OIDC_ENABLED: "true",
    OIDC_IDP_NAME: "Bench",
    OIDC_ISSUER: provider.url,
    OIDC_CLIENT_ID: CLIENT.id,
    OIDC_CLIENT_SECRET: CLIENT.secret,
  };
}

/** GoToSocial with its own OIDC, straight to the provider. A new person gives their name on its form. */
export async function withoutWorker(origin: Origin, provider: Provider): Promise<Contender> {
  const { oidc } = behindWorker(origin.url, CLIENT.secret);
  await origin.start({ publicUrl: origin.url, oidc: { ...oidc, issuer: provider.url, clientId: CLIENT.id } });
  const client = await registerClient(origin.url, APP);
  return {
    url: origin.url,
    provider,
    stop: origin.stop,
    arrive: ({ name }: Person) => arrive(client, origin.url, origin.url, name),
  };
}

let visitors = 0;

/** Each is on a network of its own, so the rate limiter is asked and never refuses. */
export function newAddress(): string {
  return `2001:db8:${(visitors++ % 0x10000).toString(16)}::1`;
}

/** As on a zone, only `/auth` goes to `authUrl`. The rest goes straight to the origin. */
export async function arrive(client: Client, originUrl: string, authUrl: string, username?: string): Promise<Steps> {
  const browser = new Browser();
  const address = newAddress();
  Object.assign(browser.headers, { "CF-Connecting-IP": address, "X-Forwarded-For": address });
  redirectOf(await browser.send(client.authorizeUrl()), "/auth/sign_in");
  return {
    start: async () => redirectOf(await browser.send(`${authUrl}/auth/sign_in`), "/authorize?"),
    async callback(url) {
      const page = await browser.send(url);
      const asksName = username && page.status === 200;
      redirectOf(asksName ? await browser.send(`${originUrl}/oauth/finalize`, { username }) : page, CONSENT);
    },
    async finish() {
      await browser.send(originUrl + CONSENT);
      const back = new URL(redirectOf(await browser.send(originUrl + CONSENT, {}), APP));
      return (await client.redeem(back.searchParams.get("code") ?? "")).username;
    },
  };
}
