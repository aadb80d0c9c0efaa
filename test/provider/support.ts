import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, beforeEach, expect } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { readProvider } from "../../src/config/provider-settings.ts";
import { insist } from "../../src/config/read.ts";
import { exchange, signInUrl } from "../../src/oidc/sign-in.ts";
import { MockProvider, newKey } from "../support/mock-provider.ts";

export const CHALLENGE = {
  state: "state",
  nonce: "nonce",
  verifier: "verifier",
  redirectUri: "http://127.0.0.1:9/back",
};

/** A refusal with this code, whose cause matches `reason`. */
export function refused(error, reason) {
  return { error, cause: expect.stringMatching(reason) };
}

export function timesAsked(provider, endpoint) {
  return provider.calls.filter((call) => call === endpoint).length;
}

export function unsigned(payload) {
  return `${[{ alg: "none" }, payload].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".")}.`;
}

/** The query with which the Worker sends a browser to the provider. */
export async function requestToProvider(world, from = undefined) {
  const { url } = await world.begin(world.browser(), { from });
  return Object.fromEntries(new URL(url).searchParams);
}

export const nowInSeconds = () => Math.floor(Date.now() / 1000);

/** For tests that call `src/oidc` directly, in Node: a new mock provider for each, and its settings. */
export function useProvider() {
  const rig = {
    /** Settings go without their prefix. */
    settings(more = {}) {
      const own = Object.entries(more).map(([name, value]) => [`OIDC_${name}`, value]);
      return insist(readProvider({ ...rig.mock.settings(), ...Object.fromEntries(own) }, "default"));
    },
    async signIn(settings, approval) {
      const callback = rig.mock.approve(await signInUrl(settings, CHALLENGE, false), approval);
      return exchange(settings, new URL(callback).searchParams, CHALLENGE);
    },
  };
  let server;
  beforeAll(async () => {
    server = await serve((request) => rig.mock.handle(new URL(request.url).pathname.replace(/^\/.*?\//, ""), request));
  });
  beforeEach(async () => {
    rig.mock = new MockProvider(`${server.url}/${randomUUID()}`, Date.now);
    rig.mock.keys = [await newKey()];
  });
  afterAll(() => server.stop());
  return rig;
}
