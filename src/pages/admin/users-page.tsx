import type { WithRole } from "../../users/roles/rule.ts";
import type { Page, Total } from "../../users/search/paging.ts";
import type { View } from "../layout.tsx";
import { type Named, providerName, Time } from "../parts.tsx";
import { admin, users as words } from "../wording/admin.ts";
import { common } from "../wording/common.ts";
import { search } from "../wording/search.ts";
import { adminView, More, Search, Table, UserTags, userPath } from "./parts.tsx";

interface Props {
  page: Page<WithRole>;
  total: Total;
  query: URLSearchParams;
  providers: Named[];
}

export function usersPage({ page, total, query, providers }: Props): View {
  const body = (
    <>
      <Search section="users" label={words.searchLabel} query={query} only="blocked" />
      <p class="quiet">{search.total(total)}</p>
      <Table
        columns={[admin.user, common.email, common.providers, common.role, words.lastSignIn]}
        empty={words.none}
        rows={page.items.map((user) => [
          <>
            <a href={userPath(user.id)}>{user.username ? `@${user.username}` : common.noUsername}</a>{" "}
            <UserTags user={user} />
          </>,
          user.email,
          user.identities.map(({ issuer }) => providerName(providers, issuer)).join(", ") || words.noProviders,
          user.role !== "admin" && user.originRole === "admin" ? words.originAdmin : common.roles[user.role],
          user.lastSignInAt ? <Time at={user.lastSignInAt} /> : words.never,
        ])}
      />
      <More section="users" query={query} page={page} />
    </>
  );
  return adminView("users", body);
}
