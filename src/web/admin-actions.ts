import { Failure } from "../contract/errors.ts";
import { sweptText } from "../contract/leaving-wording.ts";
import { roles } from "../contract/roles.ts";
import { linkIdentity, unlinkIdentity } from "../flows/identities.ts";
import { blockUser, signOutEverywhere, unblockUser } from "../flows/users.ts";
import { done } from "../pages/admin/wording.ts";
import { identityIn } from "../pages/parts.tsx";
import type { IdentityKey, User } from "../rules/users.ts";
import type { Database } from "../store/database.ts";
import { unlinkedFrom } from "../store/identities.ts";
import { type Context, workOf } from "./context.ts";
import type { CurrentUser } from "./session.ts";

/** What an admin has asked for on a user's page. */
interface Order {
  c: Context;
  db: Database;
  user: User;
  actor: string;
  form: URLSearchParams;
}

/** Each is safe to repeat, as a double click does, and either says what it did or throws. */
export const USER_ACTIONS = {
  async block({ c, user, actor }: Order): Promise<string> {
    const swept = await blockUser(workOf(c), user, actor);
    return [done.blocked, swept && sweptText(swept), user.originRole === "admin" && roles.stillAdmin]
      .filter(Boolean)
      .join(" ");
  },

  async "sign-out"({ c, user, actor }: Order): Promise<string> {
    return sweptText(await signOutEverywhere(workOf(c), user, actor));
  },

  async unblock({ db, user, actor }: Order): Promise<string> {
    await unblockUser(db, user, actor);
    return done.unblocked(user);
  },

  async unlink(order: Order): Promise<string> {
    await unlinkIdentity(workOf(order.c), order.user, await ownIdentity(order), { actor: order.actor });
    return done.unlinked;
  },

  async relink(order: Order): Promise<string> {
    const { c, db, user, actor } = order;
    await linkIdentity(db, await ownIdentity(order), user.id, { actor, requestId: c.var.requestId });
    return done.relinked;
  },
};

export type UserAction = keyof typeof USER_ACTIONS;

/** How the event log names an admin. */
export function actorOf({ user }: CurrentUser): string {
  return `@${user.username ?? user.id}`;
}

/** One that is or was this user's. If any could be linked, an admin could take another's account. */
async function ownIdentity({ db, user, form }: Order): Promise<IdentityKey> {
  const identity = identityIn(form, [...user.identities, ...(await unlinkedFrom(db, user.id))]);
  if (!identity) throw new Failure("not_found", "The user has no such identity.");
  return identity;
}
