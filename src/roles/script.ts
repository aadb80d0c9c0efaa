import { sql } from "drizzle-orm";
import * as v from "valibot";
import { workFor } from "../acting/work.ts";
import type { Bindings } from "../config/bindings.ts";
import { adminTokenOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { VERBS } from "../contract/roles.ts";
import { databaseOf, transact } from "../db/database.ts";
import { hash, isSameSecret, randomToken } from "../lib/crypto.ts";
import { readForm } from "../lib/http.ts";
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
  const ran = (await readForm(c.req.raw)).get("ran")?.split("\n");
  if (ran) {
    const { admins } = await surveyRoles(work, { ask: "never" });
    const applied = admins.filter((each) => each.state === "due" && ran.includes(lineOf(each)));
    await transact(
      work.db,
      applied.flatMap((each) => recordApplied(each, "script")),
    );
  }
  const { admins, failure } = await surveyRoles(work, { ask: ran ? "eagerly" : "if_due" });
  const lines = admins.filter(isWaiting).map(lineOf);
  if (failure && lines.length > 0) throw new Failure("origin_unavailable", failure);
  return c.text([...lines, "end\n"].join("\n"));
}

function lineOf({ state, role, username }: Planned): string {
  return `${state === "due" ? VERBS[role] : "waiting"} ${username}`;
}
