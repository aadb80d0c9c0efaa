import { expect, inject, it } from "vitest";
import { throwawaySecrets } from "../cli/demo/demo.ts";
import { startWorker } from "../cli/demo/worker.ts";

/** Says what the Worker hashed and logged while it started. */
const SPY = `
  const [hashed, logged] = [[], []];
  const digest = crypto.subtle.digest.bind(crypto.subtle);
  crypto.subtle.digest = (algorithm, bytes) => (hashed.push(new TextDecoder().decode(bytes)), digest(algorithm, bytes));
  for (const level of ["log", "info", "warn", "error"]) console[level] = (line) => logged.push(String(line));
  await import("./worker.js");
  export default { fetch: () => Response.json({ hashed, logged }) };`;

const settings = {
  ...(await throwawaySecrets()),
  PUBLIC_URL: "https://social.example.org",
  OIDC_ENABLED: "true",
  OIDC_IDP_NAME: "Example",
  OIDC_ISSUER: "https://id.example.org",
  OIDC_CLIENT_ID: "client",
  OIDC_CLIENT_SECRET: "secret",
};

async function startUp(changes) {
  const worker = await startWorker({ bundle: inject("bundle"), settings: { ...settings, ...changes }, wrapper: SPY });
  return (await fetch(worker.url)).json().finally(worker.stop);
}

it("rehearses a sign-in at start-up to its last step, and logs nothing", async () => {
  const { hashed, logged } = await startUp({});
  expect([hashed.at(-1), logged]).toEqual(["the last step", []]);
});

it.each(["PUBLIC_URL", "SIGNING_KEY"])("starts in silence with a faulty %s", async (name) => {
  expect((await startUp({ [name]: "nonsense" })).logged).toEqual([]);
});
