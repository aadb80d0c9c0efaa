import type { ProviderSettings } from "../../config/provider-settings.ts";
import { leaving } from "../../contract/leaving-wording.ts";
import type { Access } from "../../rules/leaving.ts";
import type { WithRole } from "../../rules/roles.ts";
import type { FoundEvent, Page, Total } from "../../rules/search.ts";
import type { Identity, User } from "../../rules/users.ts";
import type { View } from "../layout.tsx";
import { Facts, IdentityRow, type Named, PostButton, providerName, Time } from "../parts.tsx";
import { EventTable } from "./events.tsx";
import { Apps, StatusOfIdentity } from "./leaving.tsx";
import { adminView, confirmPage, More, Search, searchPath, Table, UserTags, userPath } from "./parts.tsx";
import { admin, common, questions, search, unblockingText, users, userWords } from "./wording.ts";

interface UsersProps {
  page: Page<WithRole>;
  total: Total;
  query: URLSearchParams;
  providers: Named[];
}

export function usersPage({ page, total, query, providers }: UsersProps): View {
  const q = query.get("q");
  const body = (
    <>
      <Search section="users" label={users.searchLabel} query={query} options={["blocked"]} />
      <p class="quiet">{search.total(total)}</p>
      <Table
        columns={[admin.user, common.email, admin.providers, common.role, users.lastSignIn]}
        empty={[users.none, " ", q && <a href={searchPath("events", { q })}>{users.tryEvents}</a>]}
        rows={page.items.map((user) => [
          <>
            <a href={userPath(user.id)}>{user.username ? `@${user.username}` : common.noUsername}</a>{" "}
            <UserTags user={user} />
          </>,
          user.email,
          user.identities.map(({ issuer }) => providerName(providers, issuer)).join(", ") || users.noProviders,
          roleText(user),
          user.lastSignInAt ? <Time at={user.lastSignInAt} /> : users.never,
        ])}
      />
      <More section="users" query={query} page={page} />
    </>
  );
  return adminView("users", body);
}

interface UserProps {
  user: WithRole;
  access: Access;
  unlinked: Pick<Identity, "issuer" | "subject">[];
  history: Page<FoundEvent>;
  providers: ProviderSettings[];
  isSelf: boolean;
}

export function userPage({ user, access, unlinked, history, providers, isSelf }: UserProps): View {
  const path = userPath(user.id);
  const action = user.blockedAt ? "unblock" : "block";
  const body = (
    <>
      <Facts
        facts={[
          [common.email, user.email],
          [common.role, [common.roles[user.role], " ", <UserTags user={user} />]],
          [
            admin.inOrigin,
            `${user.originEmail}, ${user.isModerator ? "moderator" : admin.originRole(user.originRole).toLowerCase()}`,
          ],
          [userWords.since, <Time at={user.createdAt} />],
        ]}
      />

      <h2>{admin.providers}</h2>
      {user.identities.length === 0 && <p class="quiet">{userWords.noIdentities}</p>}
      <ul class="rows">
        {user.identities.map((identity) => (
          <IdentityRow identity={identity} providers={providers} unlinkAt={isSelf ? undefined : `${path}/unlink`} asks>
            <small>{userWords.identity(identity.subject, common.roles[identity.role])}</small>
            {access.identities
              .filter((each) => each.issuer === identity.issuer && each.subject === identity.subject)
              .map((each) => (
                <StatusOfIdentity {...each} />
              ))}
          </IdentityRow>
        ))}
        {unlinked.map(({ issuer, subject }) => (
          <li>
            <div>
              {providerName(providers, issuer)} <span class="tag quiet">{userWords.unlinked}</span>
              <small>{`${admin.subject}: ${subject}`}</small>
            </div>
            {!isSelf && (
              <PostButton to={`${path}/relink`} fields={{ issuer, subject }} asks>
                {questions.relink.yes}
              </PostButton>
            )}
          </li>
        ))}
      </ul>

      <Apps {...access} />

      {!isSelf && (
        <>
          <h2>{userWords.access}</h2>
          <p class="quiet">{userWords.blockText}</p>
          <div class="actions">
            <PostButton to={`${path}/sign-out`}>{leaving.signOut}</PostButton>
            <PostButton to={`${path}/${action}`} asks={action in questions}>
              {userWords[action]}
            </PostButton>
          </div>
        </>
      )}

      <h2>{admin.sections.events}</h2>
      <EventTable events={history.items} providers={providers} />
      <More section="events" query={new URLSearchParams({ q: user.id })} page={history} />
      <p class="help quiet">
        <a href={searchPath("events", { q: user.id, acting: "on" })}>{userWords.showActing}</a>
      </p>
    </>
  );
  return adminView("users", body, handleOf(user));
}

interface ConfirmProps extends Pick<UserProps, "providers"> {
  user: User;
  action: keyof typeof questions;
  query: URLSearchParams;
}

export function confirmUserPage({ user, action, query, providers }: ConfirmProps): View {
  const back = userPath(user.id);
  const [issuer, subject] = [query.get("issuer"), query.get("subject")];
  const facts: [string, string][] = [[admin.user, `${handleOf(user)}, ${user.email}`]];
  if (issuer && subject) facts.push([admin.provider, providerName(providers, issuer)], [admin.subject, subject]);
  const fields = Object.fromEntries(query);
  const question = action === "unblock" ? { ...questions.unblock, text: unblockingText(user) } : questions[action];
  return confirmPage({ section: "users", question, to: `${back}/${action}`, fields, back, facts });
}

function handleOf({ username }: User): string {
  return username ? `@${username}` : common.noUsername;
}

/** A role that only GoToSocial gives is shown too. */
function roleText({ role, originRole, isModerator }: WithRole): string {
  if (role === "user" && originRole === "admin") return users.originAdmin;
  return role === "user" && isModerator ? "Moderator in GoToSocial" : common.roles[role];
}
