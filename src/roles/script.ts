import { sql } from "drizzle-orm";
import * as v from "valibot";
import { workFor } from "../acting/work.ts";
import type { Bindings } from "../config/bindings.ts";
import { adminTokenOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { VERBS } from "../contract/roles.ts";
import { type Database, databaseOf, transact } from "../db/database.ts";
import { hash, isSameSecret, randomToken } from "../lib/crypto.ts";
import { readForm } from "../lib/http.ts";
import { HOUR } from "../lib/time.ts";
import { recordApplied } from "../users/roles/applied.ts";
import type { Planned } from "../users/roles/plan.ts";
import type { Context } from "../web/context.ts";
import { isWaiting, surveyRoles } from "./survey.ts";

// The Worker's side of the script that `roles --script` prints.

const Salted = v.object({ salt: v.string() });

/** The same each time, until it is revoked or ADMIN_TOKEN changes. Neither that nor D1 alone gives it away. */
export async function issueCredential(env: Bindings): Promise<string> {
  await transact(databaseOf(env), [
    sql`insert into role_sync (id, script_salt) values (1, ${randomToken()})
      on conflict do update set script_salt = excluded.script_salt where script_salt is null`,
  ]);
  return credentialOf(env);
}

/** While none is issued, one that nobody has. */
async function credentialOf(env: Bindings): Promise<string> {
  const [row] = await transact(databaseOf(env), [sql`select script_salt as salt from role_sync`]);
  return v.is(Salted, row) ? hash(`${row.salt} ${adminTokenOf(env)}`) : randomToken();
}

/**
 * Answers with a line for each change that waits, and then `end`. The form's `ran` has the lines whose commands have
 * just been run. Those stay listed, as `waiting`, until GoToSocial itself reports the role.
 */
export async function serveChanges(c: Context, credential: string): Promise<Response> {
  if (!(await isSameSecret(credential, await credentialOf(c.env)))) {
    throw new Failure("unauthorized", "The script's credential is revoked. Print it again with roles --script.");
  }
  const work = workFor(c.env);
  const form = await readForm(c.req.raw);
  const ran = form.get("ran")?.split("\n");
  const wantsRestart = form.has("restart");
  if (ran) {
    const { admins } = await surveyRoles(work, { ask: "never" });
    const applied = admins.filter((each) => each.state === "due" && ran.includes(lineOf(each)));
    await transact(
      work.db,
      applied.flatMap((each) => recordApplied(each, "script")),
    );
  }
  const { admins, failure } = await surveyRoles(work, { ask: ran || wantsRestart ? "eagerly" : "if_due" });
  const lines = admins.filter(isWaiting).map(lineOf);
  if (failure && lines.length > 0) throw new Failure("origin_unavailable", failure);
  // The released script fails on a line that it does not know.
  if (form.has("version")) lines.push(...(await restartLines(work.db, admins, wantsRestart)));
  return c.text([...lines, "end\n"].join("\n"));
}

const LastRestart = v.object({ at: v.nullable(v.number()), changes: v.nullable(v.string()) });

async function restartLines(db: Database, admins: Planned[], isWanted: boolean): Promise<string[]> {
  const waiting = admins.flatMap(({ state, role, username }) => (state === "restart_due" ? `${role} ${username}` : []));
  if (waiting.length === 0) return [];
  const [row] = await transact(db, [sql`select restarted_at as at, restarted_for as changes from role_sync`]);
  const last = v.parse(LastRestart, row);
  if (Date.now() - (last.at ?? 0) < HOUR) {
    const tried: string[] = JSON.parse(last.changes ?? "[]");
    return [waiting.some((each) => tried.includes(each)) ? "restart failed" : "restart later"];
  }
  if (!isWanted) return ["restart due"];
  const granted = await transact(db, [
    sql`update role_sync set restarted_at = ${Date.now()}, restarted_for = ${JSON.stringify(waiting)}
      where restarted_at is ${last.at} returning id`,
  ]);
  return [granted.length > 0 ? "restart granted" : "restart later"];
}

function lineOf({ state, role, username }: Planned): string {
  return `${state === "due" ? VERBS[role] : "waiting"} ${username}`;
}
