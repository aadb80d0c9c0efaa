import type { FC } from "hono/jsx";
import type { User } from "../../users/directory.ts";
import type { Event } from "../../users/events.ts";
import { Facts, IdentityRow, type Named, PostButton, Time } from "../parts.tsx";
import { admin, user as words } from "../wording/admin.ts";
import { common } from "../wording/common.ts";
import { EventTable } from "./events-page.tsx";
import { AdminLayout, UserTags } from "./parts.tsx";

export const UserPage: FC<{ user: User; events: Event[]; providers: Named[]; isSelf: boolean }> = ({
  user,
  events,
  providers,
  isSelf,
}) => {
  const path = `/auth/admin/users/${user.id}`;
  const action = user.blockedAt ? "unblock" : "block";
  return (
    <AdminLayout section="users" title={user.username ? `@${user.username}` : common.noUsername}>
      <Facts
        facts={[
          [common.email, [user.email, " ", <UserTags user={user} />]],
          [common.role, common.roles[user.role]],
          [admin.inOrigin, `${user.originEmail}, ${admin.originRole(user.originRole).toLowerCase()}`],
          [words.since, <Time at={user.createdAt} />],
        ]}
      />

      <h2>{common.providers}</h2>
      <p class="quiet">{user.identities.length === 0 ? words.noIdentities : words.unlinkText}</p>
      <ul class="rows">
        {user.identities.map((identity) => (
          <IdentityRow identity={identity} providers={providers} unlinkAt={isSelf ? undefined : `${path}/unlink`}>
            <small>{words.identity(identity.subject, common.roles[identity.role])}</small>
          </IdentityRow>
        ))}
      </ul>

      {!isSelf && (
        <>
          <h2>{words.access}</h2>
          <p class="quiet">{words.blockText}</p>
          <PostButton to={`${path}/${action}`}>{words[action]}</PostButton>
        </>
      )}

      <h2>{admin.sections.events}</h2>
      <EventTable events={events} providers={providers} />
    </AdminLayout>
  );
};
