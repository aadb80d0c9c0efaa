import { Hono } from "hono/tiny";
import * as v from "valibot";
import type { App } from "../../context.ts";
import { transact } from "../../db/database.ts";
import { ROLES } from "../../db/vocabulary.ts";
import { noteApplied } from "../../users/account.ts";
import { OPERATOR } from "../../users/actions/operator.ts";
import { userNamed } from "../../users/directory.ts";
import { record } from "../../users/events.ts";
import { findDrift } from "../../users/roles/drift.ts";
import { takes } from "./json.ts";
import type { Drifts, Reply } from "./shapes.ts";

export const roleRoutes = new Hono<App>()
  .post(
    "/drift",
    takes({}, (db): Reply<typeof Drifts> => findDrift(db)),
  )
  .post(
    "/record",
    takes({ user: v.string(), role: v.picklist(ROLES), failure: v.optional(v.string()) }, async (db, body) => {
      const { role, failure } = body;
      const { id: userId } = await userNamed(db, body.user);
      await transact(db, [
        record({ kind: "role_applied", userId, actor: OPERATOR, detail: role, failure }),
        ...(failure ? [] : [noteApplied(userId, role)]),
      ]);
    }),
  );
