import { sql } from "drizzle-orm";
import { Hono } from "hono/tiny";
import * as v from "valibot";
import { workFor } from "../../acting/work.ts";
import type { Credential, Reply, Survey } from "../../contract/api.ts";
import { Failure } from "../../contract/errors.ts";
import { ASKINGS, DOUBTS, FIRST_HOLDS } from "../../contract/roles.ts";
import { isOneOf, ROLES } from "../../contract/vocabulary.ts";
import { transact } from "../../db/database.ts";
import { issueCredential } from "../../roles/script.ts";
import { surveyRoles } from "../../roles/survey.ts";
import { OPERATOR as actor } from "../../users/actions/operator.ts";
import { userNamed } from "../../users/directory.ts";
import { record } from "../../users/events.ts";
import { recordApplied } from "../../users/roles/applied.ts";
import { overrule } from "../../users/roles/plan.ts";
import type { App } from "../context.ts";
import { takes } from "./json.ts";

export const roleRoutes = new Hono<App>()
  .post(
    "/survey",
    takes({ ask: v.picklist(ASKINGS) }, async (_db, { ask }, c): Reply<typeof Survey> => {
      return surveyRoles(workFor(c.env), { ask, actor });
    }),
  )
  .post(
    "/drift",
    // For the first release's command line, which fails on a hold that it does not know.
    takes({}, async (_db, _body, c) => {
      const { admins } = await surveyRoles(workFor(c.env), { ask: "if_due", actor });
      return admins.flatMap(({ username, role, originRole, state }) => {
        if (isOneOf(["agreed", "unmanaged", "restart_due"], state)) return [];
        const hold = state === "due" ? undefined : isOneOf(FIRST_HOLDS, state) ? state : "unconfirmed";
        return { username, role, originRole, hold };
      });
    }),
  )
  .post(
    "/record",
    takes({ user: v.string(), role: v.picklist(ROLES), failure: v.optional(v.string()) }, async (db, body) => {
      // An erased person's account has a name, and no user.
      const [orphan] = await transact(db, [
        sql`select 1 from accounts where username = ${body.user} and user_id is null`,
      ]);
      const { username, id = null } = orphan ? { username: body.user } : await userNamed(db, body.user);
      await transact(db, recordApplied({ ...body, username: username ?? "", userId: id }, actor));
    }),
  )
  .post(
    "/overrule",
    takes({ user: v.string() }, async (db, { user }, c) => {
      const { id: userId } = await userNamed(db, user);
      const { admins } = await surveyRoles(workFor(c.env), { ask: "never", actor });
      const held = admins.find((each) => each.userId === userId && each.role === "user");
      if (held?.noticedAt === 0) return;
      if (!held || !isOneOf(DOUBTS, held.state)) {
        throw new Failure("invalid_request", "No demotion of theirs is held by missing groups or changed settings.");
      }
      await transact(db, [overrule(held.username), record({ kind: "hold_overruled", userId, actor })]);
    }),
  )
  .post(
    "/credential",
    takes({}, async (_db, _body, c): Reply<typeof Credential> => ({ credential: await issueCredential(c.env) })),
  )
  .post(
    "/revoke",
    takes({}, (db) => transact(db, [sql`update role_sync set script_salt = null`]).then(() => undefined)),
  );
