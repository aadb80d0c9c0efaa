import { expect } from "vitest";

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
