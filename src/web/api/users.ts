import { Hono } from "hono/tiny";
import * as v from "valibot";
import { providersIn } from "../../config/settings.ts";
import { issuer } from "../../config/values.ts";
import type {
  Access,
  Changed,
  Events,
  Leaving,
  Moved,
  Released,
  Reply,
  User as Shown,
  Swept,
  Users,
} from "../../contract/api.ts";
import { Failure } from "../../contract/errors.ts";
import { Subject } from "../../contract/import.ts";
import { releasedCause } from "../../contract/released.ts";
import { BRAKED } from "../../contract/vocabulary.ts";
import { linkIdentity, moveIssuer, unlinkIdentity } from "../../flows/identities.ts";
import { accessOf, reportLeaving } from "../../flows/leaving.ts";
import { revokeNow } from "../../flows/revocations.ts";
import { withRole, withRoles } from "../../flows/roles.ts";
import {
  allowPasswordLinkFor,
  blockUser,
  eraseUser,
  forgetUser,
  signOutEverywhere,
  unblockUser,
} from "../../flows/users.ts";
import { workFor } from "../../flows/work.ts";
import { describeEvent } from "../../pages/admin/events.tsx";
import type { WithRole } from "../../rules/roles.ts";
import { OPERATOR as actor, OPERATOR } from "../../store/events.ts";
import { releaseSafetyStop } from "../../store/safety-stop.ts";
import { findEvents, findUsers } from "../../store/search.ts";
import { userNamed } from "../../store/users.ts";
import type { App } from "../context.ts";
import { hostOf } from "../render.ts";
import { QUERY, takes } from "./json.ts";

/** A username, an address or an id. */
const user = v.string();
const keepApps = v.optional(v.boolean());

export const userRoutes = new Hono<App>()
  .post(
    "/find",
    takes(QUERY, async (db, body, c): Reply<typeof Users> => {
      const page = await findUsers(db, { ...body, host: hostOf(c) });
      return { ...page, items: (await withRoles(db, providersIn(c.env), page.items)).map(shown) };
    }),
  )
  .post(
    "/show",
    takes({ user }, async (db, body, c) =>
      shown(await withRole(db, providersIn(c.env), await userNamed(db, body.user))),
    ),
  )
  .post(
    "/block",
    takes({ user, blocked: v.boolean(), keepApps }, async (db, body, c): Reply<typeof Changed> => {
      const user = await userNamed(db, body.user);
      if (body.blocked) return { apps: await blockUser(workFor(c.env), user, actor, body.keepApps) };
      await unblockUser(db, user, actor);
      return {};
    }),
  )
  .post(
    "/sign-out",
    takes(
      { user },
      async (db, body, c): Reply<typeof Changed> => ({
        apps: await signOutEverywhere(workFor(c.env), await userNamed(db, body.user), actor),
      }),
    ),
  )
  .post(
    "/access",
    takes(
      { user },
      async (db, body, c): Reply<typeof Access> => accessOf(workFor(c.env), await userNamed(db, body.user), actor),
    ),
  )
  .post(
    "/link",
    takes({ user, issuer, subject: Subject }, async (db, { user, ...key }, c) => {
      const { id: userId } = await userNamed(db, user);
      const cause = { actor, requestId: c.var.requestId };
      await linkIdentity(db, key, userId, cause);
    }),
  )
  .post(
    "/unlink",
    takes(
      { user, issuer, subject: v.string(), endApps: v.optional(v.boolean()) },
      async (db, { user, endApps, ...key }, c): Reply<typeof Changed> => {
        const unlinked = await unlinkIdentity(workFor(c.env), await userNamed(db, user), key, { actor, endApps });
        if (unlinked) return unlinked;
        throw new Failure("not_found", "The user has no such identity.");
      },
    ),
  )
  .post(
    "/allow-password-link",
    takes({ user }, async (db, body) => allowPasswordLinkFor(db, await userNamed(db, body.user), actor)),
  )
  .post(
    "/erase",
    takes(
      { user, keepApps },
      async (db, body, c): Reply<typeof Changed> => ({
        apps: await eraseUser(workFor(c.env), await userNamed(db, body.user), body.keepApps),
      }),
    ),
  )
  .post(
    "/forget",
    takes({ user }, async (db, body) => forgetUser(db, await userNamed(db, body.user))),
  )
  .post(
    "/move-issuer",
    takes({ from: issuer, to: issuer }, (db, body): Reply<typeof Moved> => moveIssuer(db, body)),
  );

function shown({ externalId, isModerator: _, ...rest }: WithRole): Shown {
  return { ...rest, subject: externalId };
}

/** `POST /auth/api/events/find` */
export const searchEvents = takes(QUERY, async (db, body, c): Reply<typeof Events> => {
  const page = await findEvents(db, { ...body, host: hostOf(c) });
  const items = page.items.map((event) => ({
    ...event,
    ...describeEvent(event, providersIn(c.env)),
  }));
  return { ...page, items };
});

export const leavingRoutes = new Hono<App>()
  .post(
    "/survey",
    takes({}, async (db, _body, c): Reply<typeof Leaving> => {
      const { held, waiting, owed, overdueSince, unanswered } = await reportLeaving(db, providersIn(c.env));
      const usernames = new Set(waiting.flatMap(({ username }) => username ?? []));
      return {
        held,
        waiting: [...usernames],
        owed: owed.map((each) => ({ ...each, cause: releasedCause(each.cause) })),
        overdueSince,
        problem: unanswered[0]?.problem ?? undefined,
      };
    }),
  )
  .post(
    "/release",
    takes(
      { kind: v.picklist(BRAKED) },
      async (db, { kind }): Reply<typeof Released> => ({ released: await releaseSafetyStop(db, kind, OPERATOR) }),
    ),
  )
  .post(
    "/sweep",
    takes(
      { username: v.string() },
      (_db, { username }, c): Reply<typeof Swept> => revokeNow(workFor(c.env), { username, provisional: false }),
    ),
  );
