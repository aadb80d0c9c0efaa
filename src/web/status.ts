import { Hono } from "hono/tiny";
import { settingsOf, siteOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import type { ProblemCode } from "../contract/problems.ts";
import { listProblems, sendTestAlert } from "../flows/monitoring.ts";
import { keyPairOf } from "../lib/keys.ts";
import { MINUTE } from "../lib/time.ts";
import { databaseOf } from "../store/database.ts";
import { pingDatabase } from "../store/doctor.ts";
import type { App, Context } from "./context.ts";

export const SERVICE = "gts-edge-auth";

/** `GET /auth/health`. It is public, so it costs one row at most and says no more than an error code. */
export async function health(c: Context): Promise<Response> {
  try {
    if (siteOf(c.env).oidcEnabled) {
      settingsOf(c.env);
      await keyPairOf(c.env);
      await pingDatabase(databaseOf(c.env));
    }
    return c.json({ service: SERVICE, status: "ok" });
  } catch (error) {
    return c.json({ service: SERVICE, status: asFailure(error).code }, 503);
  }
}

/** A monitor always gets a fresh answer. A flood gets the last one, and so cannot spend D1's daily reads. */
const FRESH_ANSWERS_A_MINUTE = 10;

let lately: { minute: number; answers: number; codes?: ProblemCode[] } = { minute: 0, answers: 0 };

/** `GET /auth/status`, for an uptime monitor. It is public, so it gives the problems' codes and nothing more. */
export async function status(c: Context): Promise<Response> {
  const minute = Math.floor(Date.now() / MINUTE);
  if (minute !== lately.minute) lately = { ...lately, minute, answers: 0 };
  if (++lately.answers <= FRESH_ANSWERS_A_MINUTE || !lately.codes) {
    const problems = await listProblems(c.env);
    lately.codes = [...new Set(problems.map(({ code }) => code))];
  }
  const { codes } = lately;
  const isWell = codes.length === 0;
  return c.json({ service: SERVICE, status: isWell ? "ok" : "problems", problems: codes }, isWell ? 200 : 503);
}

/** Under `/auth/api/problems`, for `doctor`. */
export const problemRoutes = new Hono<App>()
  .post("/list", async (c) => c.json({ problems: await listProblems(c.env) }))
  .post("/test-alert", async (c) => {
    await sendTestAlert(c.env);
    return c.json({});
  });
