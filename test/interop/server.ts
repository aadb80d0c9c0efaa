import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, it } from "vitest";

const START_TIMEOUT = 500_000;

/** With characters that HTTP Basic has to encode. */
export const CLIENT_SECRET = "a+secret/for=the_tests";

/** Runs `tests` with the variable's value. Without one, a skipped test says what is missing. */
export function describeWith(name, variable, meaning, tests) {
  const value = process.env[variable];
  if (value) describe(name, () => tests(value));
  else it.skip(`${name} was skipped: ${variable} is not set. Set it to ${meaning}.`);
}

/** Runs the command that `prepare(directory)` gives in a scratch directory, until it serves `issuer`. Gives `stop`. */
export async function runProvider(issuer, prepare) {
  const directory = await mkdtemp(join(tmpdir(), "gts-edge-auth-provider-"));
  let child;
  const isRunning = () => child?.pid !== undefined && child.exitCode === null && child.signalCode === null;
  // The whole group, since a start script may have children.
  const kill = () => isRunning() && process.kill(-child.pid, "SIGKILL");
  process.once("exit", kill);
  async function stop() {
    process.off("exit", kill);
    if (kill()) await once(child, "exit");
    await rm(directory, { recursive: true, force: true });
  }

  try {
    const { command, args, env } = await prepare(directory);
    // Few variables are passed on, so that none can point the server at someone's real database.
    const { PATH, JAVA_HOME } = process.env;
    child = spawn(command, args, { cwd: directory, env: { PATH, JAVA_HOME, ...env }, detached: true });
    let output = "";
    const keep = (text) => {
      output = (output + text).slice(-4000);
    };
    child.on("error", keep);
    for (const stream of [child.stdout, child.stderr]) stream?.on("data", keep);

    const deadline = Date.now() + START_TIMEOUT;
    do {
      await sleep(200);
      const reply = await fetch(`${issuer}/.well-known/openid-configuration`).catch(() => undefined);
      if (reply?.ok) return stop;
    } while (isRunning() && Date.now() < deadline);
    throw new Error(`${command} did not start. It said:\n${output}`);
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Posts the page's first form, with its hidden fields, and follows the redirects. */
export function submit(browser, page, fields) {
  const [form, action = ""] = /<form(?:[^>]*\saction="([^"]*)")?.*?<\/form>/s.exec(page.text) ?? [];
  if (!form) throw new Error(`${page.url} gave ${page.status} and no form: ${page.text.slice(0, 2000)}`);
  const hidden = [...form.matchAll(/<input type="hidden" name="(\w+)" value="([^"]*)"/g)].map((each) => each.slice(1));
  const target = new URL(action.replaceAll("&amp;", "&"), page.url).href;
  return browser.go(target, { form: { ...Object.fromEntries(hidden), ...fields } });
}

/** Calls a provider's own API. `route` is a method and a path under `base`. */
export async function jsonApi(base, headers, route, body = undefined) {
  const [method, path] = route.split(" ");
  const request = { method, headers: { "Content-Type": "application/json", ...headers }, body: JSON.stringify(body) };
  const reply = await fetch(`${base}/${path}`, request);
  const text = await reply.text();
  if (!reply.ok) throw new Error(`${route} gave ${reply.status}: ${text}`);
  return text ? JSON.parse(text) : undefined;
}
