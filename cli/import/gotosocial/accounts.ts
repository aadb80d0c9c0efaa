import * as v from "valibot";
import { AdminAccount, AdminAccounts, nextMaxId } from "../../../src/contract/reconcile.ts";
import { ask, type Connection } from "../../api.ts";
import { CommandError } from "../../command-error.ts";
import { count, progress, warn } from "../../terminal.ts";
import type { Entry } from "../entries.ts";
import { givenToken, SCOPE, withApprovedToken } from "./approval.ts";
import { call } from "./call.ts";

const MOST_NAMED = 10;

/** GoToSocial's local accounts, read in the way that asks least of the operator. */
export async function listAccounts(api: Connection): Promise<AdminAccount[]> {
  const withToken = (token: string) => readPages((after) => askGoToSocial(api.url, token, after));
  const token = givenToken();
  if (token) return withToken(token);
  try {
    return await readPages((after) => ask(api, "accounts/list", { after }, AdminAccounts));
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    // A wrong ADMIN_TOKEN should show before a trip to the browser.
    await ask(api, "import", { rows: [], dryRun: true }, v.unknown());
    warn(`note: the Worker cannot list the accounts by itself. ${error.message}`);
    return withApprovedToken(api.url, withToken);
  }
}

/** The accounts as a list would give them, but for `external_id`, which the API does not have. */
export function entriesOf(accounts: AdminAccount[]): Entry[] {
  const others = accounts.filter((account) => !isMember(account)).map(({ username }) => username);
  if (others.length > 0) {
    const names = others.slice(0, MOST_NAMED).join(", ") + (others.length > MOST_NAMED ? ", …" : "");
    warn(
      `note: taking only the name of ${count(others.length, "account")} (unconfirmed, awaiting approval, or suspended): ${names}. Import again once one is let in.`,
    );
  }
  return accounts.map((account) => {
    const { id, username, created_at, email, role } = account;
    const member = isMember(account) && { email, admin: role.name === "admin" };
    return { where: `@${username}`, cells: { username, account_id: id, created_at, ...member } };
  });
}

/**
 * Importing an address lets its owner in, even with sign-up closed. But anyone can type one, a sign-up may yet be
 * rejected, and a suspended account is gone for good. A disabled one is still its owner's, and GoToSocial keeps it shut.
 */
function isMember({ confirmed, approved, suspended }: AdminAccount): boolean {
  return confirmed && approved && !suspended;
}

async function readPages(pageAfter: (after?: string) => Promise<AdminAccounts>): Promise<AdminAccount[]> {
  const all: AdminAccount[] = [];
  const seen = new Set<string>();
  const read = progress("Reading GoToSocial");
  for (let after: string | undefined; ; ) {
    const { accounts, next } = await pageAfter(after);
    all.push(...accounts);
    read(accounts.length);
    if (next === undefined) return all;
    if (seen.has(next)) throw new CommandError("GoToSocial gave one page twice. Is something caching /api/?");
    seen.add(next);
    after = next;
  }
}

async function askGoToSocial(site: string, token: string, after?: string): Promise<AdminAccounts> {
  const url = new URL("/api/v2/admin/accounts?origin=local&limit=200", site);
  if (after !== undefined) url.searchParams.set("max_id", after);
  const { body, headers } = await call(url, {
    token,
    reply: v.array(AdminAccount),
    refused: `Listing accounts takes an admin's token, with the scope ${SCOPE}.`,
  });
  return { accounts: body, next: nextMaxId(headers) };
}
