import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import * as v from "valibot";
import { unwrap } from "../../../src/config/values.ts";
import { CommandError } from "../../command-error.ts";
import { reasonOf } from "../../project/project-file.ts";
import { warn } from "../../terminal.ts";
import { call } from "./call.ts";

const APP_NAME = "gts-edge-auth import";
export const SCOPE = "admin:read:accounts";

/** GoToSocial shows the code, to be pasted. Unlike a redirect to loopback, that works over SSH too. */
const SHOW_CODE = "urn:ietf:wg:oauth:2.0:oob";

const App = v.object({ client_id: v.string(), client_secret: v.string() });
type App = v.InferOutput<typeof App>;

/** A script's own token, or nothing. */
export function givenToken(): string {
  const given = unwrap(process.env.GOTOSOCIAL_TOKEN ?? "");
  if (/[^!-~]/.test(given)) throw new CommandError("GOTOSOCIAL_TOKEN must be one word of ASCII characters.");
  return given;
}

/** Does `work` with a token that an admin approves in a browser, and revokes it afterwards. */
export async function withApprovedToken<Value>(site: string, work: (token: string) => Promise<Value>): Promise<Value> {
  const app = await register(site);
  const token = await redeem(site, app, await askForCode(site, app));
  const interrupted = (signal: NodeJS.Signals): void => {
    revoke(site, app, token).then(() => process.kill(process.pid, signal));
  };
  process.once("SIGINT", interrupted).once("SIGTERM", interrupted);
  try {
    return await work(token);
  } finally {
    await revoke(site, app, token);
    process.off("SIGINT", interrupted).off("SIGTERM", interrupted);
  }
}

async function register(site: string): Promise<App> {
  const { body } = await call(new URL("/api/v1/apps", site), {
    form: { client_name: APP_NAME, redirect_uris: SHOW_CODE, scopes: SCOPE },
    reply: App,
    refused: "GoToSocial did not register this command as an app.",
  });
  return body;
}

async function askForCode(site: string, { client_id }: App): Promise<string> {
  const query = { client_id, redirect_uri: SHOW_CODE, response_type: "code", scope: SCOPE, state: randomUUID() };
  warn("Open this link, sign in as an admin, and allow reading the list of accounts:");
  warn(`${site}/oauth/authorize?${new URLSearchParams(query)}`);
  warn("Then paste the code that it shows:");
  const lines = createInterface({ input: process.stdin, terminal: false });
  try {
    // The code alone, or the address of the page that shows it.
    for await (const line of lines) if (line.trim()) return /[?&]code=([\w-]+)/.exec(line)?.[1] ?? unwrap(line);
  } finally {
    lines.close();
  }
  throw new CommandError(`No code was given. In a script, set GOTOSOCIAL_TOKEN to an admin's token with ${SCOPE}.`);
}

async function redeem(site: string, app: App, code: string): Promise<string> {
  const { body } = await call(new URL("/oauth/token", site), {
    form: { ...app, grant_type: "authorization_code", code, redirect_uri: SHOW_CODE },
    reply: v.object({ access_token: v.string() }),
    refused: "That code is mistyped, or is from another run. Run this again.",
  });
  return body.access_token;
}

async function revoke(site: string, app: App, token: string): Promise<void> {
  try {
    await call(new URL("/oauth/revoke", site), { form: { ...app, token }, reply: v.unknown(), refused: "Refused." });
  } catch (error) {
    warn(`warning: the token was not revoked. End "${APP_NAME}" at ${site}/settings/user/tokens. ${reasonOf(error)}`);
  }
}
