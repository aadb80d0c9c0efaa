import type { Page } from "../../users/directory.ts";
import type { WithRole } from "../../users/roles/rule.ts";
import type { View } from "../layout.tsx";
import { type Named, providerName, Time } from "../parts.tsx";
import { admin, users as words } from "../wording/admin.ts";
import { common } from "../wording/common.ts";
import { adminView, NextPage, Search, Table, UserTags } from "./parts.tsx";

interface Props {
  page: Page<WithRole>;
  search: string;
  providers: Named[];
}

export function usersPage({ page, search, providers }: Props): View {
  const body = (
    <>
      <Search section="users" label={words.searchLabel} search={search} />
      <Table
        columns={[admin.user, common.email, common.providers, common.role, words.lastSignIn]}
        empty={words.none}
        rows={page.items.map((user) => [
          <>
            <a href={`/auth/admin/users/${user.id}`}>{user.username ? `@${user.username}` : common.noUsername}</a>{" "}
            <UserTags user={user} />
          </>,
          user.email,
          user.identities.map(({ issuer }) => providerName(providers, issuer)).join(", ") || words.noProviders,
          user.role !== "admin" && user.originRole === "admin" ? words.originAdmin : common.roles[user.role],
          user.lastSignInAt ? <Time at={user.lastSignInAt} /> : words.never,
        ])}
      />
      <NextPage section="users" search={search} next={page.next} />
    </>
  );
  return adminView("users", body);
}
