import { Hono } from "hono/tiny";
import * as v from "valibot";
import type { Credential, Reply, Survey } from "../../contract/api.ts";
import { releasedDisabledReason } from "../../contract/released.ts";
import { ASKINGS, FIRST_HOLDS } from "../../contract/roles.ts";
import { isOneOf, ROLES } from "../../contract/vocabulary.ts";
import {
  issueCredential,
  listChanges,
  overruleHold,
  recordCommand,
  requireCredential,
  revokeCredential,
  surveyRoles,
} from "../../flows/roles.ts";
import { workFor } from "../../flows/work.ts";
import { readForm } from "../../lib/http.ts";
import type { Planned } from "../../rules/role-changes.ts";
import { OPERATOR } from "../../store/events.ts";
import type { App, Context } from "../context.ts";
import { takes } from "./json.ts";

type Admin = v.InferInput<typeof Survey>["admins"][number];

export const roleRoutes = new Hono<App>()
  .post(
    "/survey",
    takes({ ask: v.picklist(ASKINGS), version: v.optional(v.number()) }, async (_db, body, c): Reply<typeof Survey> => {
      const { admins, moderators, recheck, ...rest } = await surveyRoles(workFor(c.env), {
        ask: body.ask,
        actor: OPERATOR,
      });
      if (!body.version) return { ...rest, admins: admins.map(asReleased) };
      const shown = admins.map((each) => ({
        ...asReleased(each),
        loss: each.loss,
        cannotBeChecked: each.cannotBeChecked,
        isSignOutPending: each.isSignOutPending,
      }));
      return { ...rest, admins: shown, moderators, recheck };
    }),
  )
  .post(
    "/drift",
    // For the first release's command line, which fails on a hold that it does not know.
    takes({}, async (_db, _body, c) => {
      const { admins } = await surveyRoles(workFor(c.env), { ask: "if_due", actor: OPERATOR });
      return admins.flatMap(({ username, role, reportedRole, state }) => {
        if (isOneOf(["agreed", "unmanaged", "restart_due"], state)) return [];
        const hold = state === "due" ? undefined : isOneOf(FIRST_HOLDS, state) ? state : "unconfirmed";
        return { username, role, originRole: reportedRole, hold };
      });
    }),
  )
  .post(
    "/record",
    takes({ user: v.string(), role: v.picklist(ROLES), failure: v.optional(v.string()) }, (_db, body, c) =>
      recordCommand(workFor(c.env).db, body, OPERATOR),
    ),
  )
  .post(
    "/overrule",
    takes({ user: v.string() }, (_db, { user }, c) => overruleHold(workFor(c.env), user, OPERATOR)),
  )
  .post(
    "/credential",
    takes(
      {},
      async (_db, _body, c): Reply<typeof Credential> => ({ credential: await issueCredential(workFor(c.env)) }),
    ),
  )
  .post(
    "/revoke",
    takes({}, (_db, _body, c) => revokeCredential(workFor(c.env).db)),
  );

/** In the fields and words that the command line of 2077d28 reads. */
function asReleased(account: Planned): Admin {
  const { username, user, role, reportedRole, disabledReason, heardAt, state, loss } = account;
  return {
    username,
    userId: user?.id ?? null,
    role,
    originRole: reportedRole,
    closure: disabledReason && releasedDisabledReason(disabledReason),
    heardAt,
    state,
    loss: loss === "unchecked" ? "lapsed" : loss,
  };
}

/** `POST /auth/api/roles/changes`, for the role script. The last line shows that the list is whole. */
export async function serveChanges(c: Context, credential: string): Promise<Response> {
  const work = workFor(c.env);
  await requireCredential(work, credential);
  const form = await readForm(c.req.raw);
  const restart = form.has("restart") ? "wanted" : "unwanted";
  const lines = await listChanges(work, {
    ran: form.get("ran")?.split("\n"),
    restart: form.has("version") ? restart : undefined,
  });
  return c.text([...lines, "end\n"].join("\n"));
}
