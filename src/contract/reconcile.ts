import * as v from "valibot";
import { ACCOUNT_STATUSES } from "./vocabulary.ts";

// The replies of the routes that the operator needs after a restore.

/** One of the accounts that GoToSocial's admin API lists, under its own field names. */
export const AdminAccount = v.object({
  id: v.string(),
  username: v.string(),
  created_at: v.optional(v.string()),
  email: v.string(),
  role: v.object({ name: v.string() }),
  confirmed: v.boolean(),
  approved: v.boolean(),
  disabled: v.optional(v.boolean()),
  suspended: v.boolean(),
});
export type AdminAccount = v.InferOutput<typeof AdminAccount>;

/** Where that list goes on. Only the position is taken from the `Link` header, so that no token goes elsewhere. */
export function nextMaxId(headers: Headers): string | undefined {
  const query = /<[^>?]*\?([^>]*)>;\s*rel="next"/.exec(headers.get("Link") ?? "")?.[1];
  return query === undefined ? undefined : (new URLSearchParams(query).get("max_id") ?? "");
}

/** `next` is the following request's `after`. */
export const AdminAccounts = v.object({ accounts: v.array(AdminAccount), next: v.optional(v.string()) });
export type AdminAccounts = v.InferOutput<typeof AdminAccounts>;

/** Everyone who must have no token. */
export const Barred = v.object({ barred: v.array(v.object({ username: v.string(), isBlocked: v.boolean() })) });
export type Barred = v.InferOutput<typeof Barred>;

/** Whose the account is that GoToSocial now has under a name: the same person's as before, or another's. */
export const OWNERS = ["same", "other"] as const;
export type Owner = (typeof OWNERS)[number];

/** What D1 knew under that name before it was settled. */
export const Settled = v.object({
  status: v.picklist(ACCOUNT_STATUSES),
  accountId: v.nullable(v.string()),
  user: v.nullable(v.object({ id: v.string(), email: v.string(), hasIdentity: v.boolean() })),
});
export type Settled = v.InferOutput<typeof Settled>;
