import * as v from "valibot";
import { CommandError } from "../../command-error.ts";
import { count, progress, warn } from "../../terminal.ts";
import type { Entry } from "../entries.ts";
import { SCOPE, withAdminToken } from "./approval.ts";
import { call } from "./call.ts";

const MOST_NAMED = 10;

const Account = v.object({
  username: v.string(),
  email: v.string(),
  role: v.object({ name: v.string() }),
  confirmed: v.boolean(),
  approved: v.boolean(),
  suspended: v.boolean(),
});
type Account = v.InferOutput<typeof Account>;

/** GoToSocial's users, as a list would give them, but for `external_id`, which its API does not have. */
export async function listAccounts(site: string): Promise<Entry[]> {
  const accounts = await withAdminToken(site, (token) => readPages(site, token));
  const others = accounts.filter((account) => !isMember(account)).map(({ username }) => username);
  if (others.length > 0) {
    const names = others.slice(0, MOST_NAMED).join(", ") + (others.length > MOST_NAMED ? ", …" : "");
    warn(
      `note: taking only the name of ${count(others.length, "account")} (unconfirmed, awaiting approval, or suspended): ${names}. Import again once one is let in.`,
    );
  }
  return accounts.map((account) => ({
    where: `@${account.username}`,
    cells: isMember(account)
      ? { username: account.username, email: account.email, admin: account.role.name === "admin" }
      : { username: account.username },
  }));
}

/**
 * Importing an address lets its owner in, even with sign-up closed. But anyone can type one, a sign-up may yet be
 * rejected, and a suspended account is gone for good. A disabled one is still its owner's, and GoToSocial keeps it shut.
 */
function isMember({ confirmed, approved, suspended }: Account): boolean {
  return confirmed && approved && !suspended;
}

async function readPages(site: string, token: string): Promise<Account[]> {
  const url = new URL("/api/v2/admin/accounts?origin=local&limit=200", site);
  const accounts: Account[] = [];
  const seen = new Set<string>();
  const read = progress("Reading GoToSocial");
  for (;;) {
    const { body, headers } = await call(url, {
      token,
      reply: v.array(Account),
      refused: `Listing accounts takes an admin's token, with the scope ${SCOPE}.`,
    });
    accounts.push(...body);
    read(body.length);

    // Only the position is taken from the link, so that the token goes nowhere else.
    const next = /<[^>?]*\?([^>]*)>;\s*rel="next"/.exec(headers.get("Link") ?? "")?.[1];
    if (next === undefined) return accounts;
    const position = new URLSearchParams(next).get("max_id") ?? "";
    if (seen.has(position)) throw new CommandError("GoToSocial gave one page twice. Is something caching /api/?");
    seen.add(position);
    url.searchParams.set("max_id", position);
  }
}
