import type { User } from "../../users/directory.ts";
import type { Event } from "../../users/events.ts";
import type { View } from "../layout.tsx";
import { Facts, IdentityRow, type Named, PostButton, Time } from "../parts.tsx";
import { admin, user as words } from "../wording/admin.ts";
import { common } from "../wording/common.ts";
import { EventTable } from "./events-page.tsx";
import { adminView, UserTags } from "./parts.tsx";

interface Props {
  user: User;
  events: Event[];
  providers: Named[];
  isSelf: boolean;
}

export function userPage({ user, events, providers, isSelf }: Props): View {
  const path = `/auth/admin/users/${user.id}`;
  const action = user.blockedAt ? "unblock" : "block";
  const body = (
    <>
      <Facts
        facts={[
          [common.email, user.email],
          [common.role, [common.roles[user.role], " ", <UserTags user={user} />]],
          [admin.inOrigin, `${user.originEmail}, ${admin.originRole(user.originRole).toLowerCase()}`],
          [words.since, <Time at={user.createdAt} />],
        ]}
      />

      <h2>{common.providers}</h2>
      <p class="quiet">{user.identities.length === 0 ? words.noIdentities : words.unlinkText}</p>
      <ul class="rows">
        {user.identities.map((identity) => (
          <IdentityRow
            identity={identity}
            providers={providers}
            unlinkAt={isSelf ? undefined : `${path}/unlink`}
            confirm={user.identities.length === 1 ? words.confirmLast : undefined}
          >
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
    </>
  );
  return adminView("users", body, user.username ? `@${user.username}` : common.noUsername);
}
