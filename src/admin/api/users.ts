import { Hono } from "hono/tiny";
import * as v from "valibot";
import { issuer } from "../../config/values.ts";
import type { App } from "../../context.ts";
import { Failure } from "../../failure.ts";
import { Subject } from "../../transfer/import-row.ts";
import { setBlocked } from "../../users/actions/blocks.ts";
import { linkIdentity, unlinkIdentity } from "../../users/actions/identities.ts";
import { moveIssuer } from "../../users/actions/move-issuer.ts";
import { OPERATOR as actor } from "../../users/actions/operator.ts";
import { eraseUser, forgetUser } from "../../users/actions/removal.ts";
import { findUsers, type User, userNamed } from "../../users/directory.ts";
import { takes } from "./json.ts";
import type { Moved, Reply, User as Shown, Users } from "./shapes.ts";

/** A username, an address or an id. */
const user = v.string();

export const userRoutes = new Hono<App>()
  .post(
    "/find",
    takes({ search: v.string(), after: v.optional(v.string()) }, async (db, body): Reply<typeof Users> => {
      const { items, next } = await findUsers(db, body.search, body.after);
      return { items: items.map(shown), next };
    }),
  )
  .post(
    "/show",
    takes({ user }, async (db, body) => shown(await userNamed(db, body.user))),
  )
  .post(
    "/block",
    takes({ user, blocked: v.boolean() }, async (db, body) =>
      setBlocked(db, (await userNamed(db, body.user)).id, body.blocked, actor),
    ),
  )
  .post(
    "/link",
    takes({ user, issuer, subject: Subject }, async (db, { user, ...key }, c) => {
      const { id: userId } = await userNamed(db, user);
      const cause = { actor, requestId: c.var.requestId };
      // Only the provider can say what its role is, at the first sign-in.
      await linkIdentity(db, { ...key, userId, role: "user", groupsSeen: false }, cause);
    }),
  )
  .post(
    "/unlink",
    takes({ user, issuer, subject: v.string() }, async (db, { user, ...key }) => {
      const { id: userId } = await userNamed(db, user);
      if (await unlinkIdentity(db, { ...key, userId }, { actor })) return;
      throw new Failure("not_found", "The user has no such identity.");
    }),
  )
  .post(
    "/erase",
    takes({ user }, async (db, body) => eraseUser(db, await userNamed(db, body.user))),
  )
  .post(
    "/forget",
    takes({ user }, async (db, body) => forgetUser(db, await userNamed(db, body.user))),
  )
  .post(
    "/move-issuer",
    takes({ from: issuer, to: issuer }, (db, body): Reply<typeof Moved> => moveIssuer(db, body)),
  );

function shown({ externalId, ...rest }: User): Shown {
  return { ...rest, subject: externalId };
}
