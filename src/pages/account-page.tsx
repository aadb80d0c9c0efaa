import type { FC } from "hono/jsx";
import { ACCOUNT_PAGE } from "../contract/paths.ts";
import type { Event } from "../users/events.ts";
import type { WithRole } from "../users/roles/rule.ts";
import type { Session } from "../web/session.ts";
import type { View } from "./layout.tsx";
import { Facts, IdentityRow, type Named, PostButton, providerName, SignOutButtons, Time } from "./parts.tsx";
import { account as words } from "./wording/account.ts";
import { common } from "./wording/common.ts";
import { everywhere } from "./wording/leaving.ts";

interface Props {
  user: WithRole;
  /** This session opens the admin pages. */
  isAdmin: boolean;
  providers: Named[];
  signIns: Event[];
  session: Session;
  host: string;
}

export function accountPage({ user, isAdmin, providers, signIns, session, host }: Props): View {
  const handle = user.username ? `@${user.username}@${host}` : common.noUsername;
  const body = (
    <>
      {session.noApp && <p class="notice">{words.noApp}</p>}
      <Facts
        facts={[
          [
            words.handle,
            [<strong>{handle}</strong>, " ", user.provisional && <span class="tag">{common.provisional}</span>],
          ],
          [common.email, user.email],
          [common.role, common.roles[user.role]],
        ]}
      />

      <h2>{common.providers}</h2>
      <Providers user={user} providers={providers} />
      {session.groups && (
        <p class="quiet">
          {common.groups(
            providers.find(({ id }) => id === session.provider)?.idpName ?? session.provider,
            session.groups,
          )}
        </p>
      )}

      <h2>{words.recent}</h2>
      <ul class="rows">
        {signIns.map(({ issuer, at }) => (
          <li>
            {providerName(providers, issuer ?? "")}
            <small>
              <Time at={at} />
            </small>
          </li>
        ))}
      </ul>

      <div class="actions">
        <a class="button" href="/settings">
          {words.settings}
        </a>
        {isAdmin && (
          <a class="button" href="/auth/admin">
            {words.admin}
          </a>
        )}
      </div>

      <h2>{words.leaving}</h2>
      <p class="quiet">
        {words.signOutNote} {common.ifSameAccount()}
      </p>
      <div class="actions">
        <SignOutButtons page={ACCOUNT_PAGE} visitor={user.id} />
      </div>

      <h2>{everywhere.title}</h2>
      <p class="quiet">{everywhere.note}</p>
      <PostButton to="/auth/account/sign_out_everywhere" fields={{ visitor: user.id }}>
        {everywhere.button}
      </PostButton>

      <h2>{words.moving}</h2>
      <p class="quiet">{words.movingNote}</p>
      <pre>{`gotosocial admin account password --username ${user.username ?? "NAME"} --password 'NEW PASSWORD'`}</pre>
    </>
  );
  return { title: words.title, body };
}

const Providers: FC<{ user: WithRole; providers: Named[] }> = ({ user: { id: visitor, identities }, providers }) => {
  const usable = identities.filter((identity) => providers.some(({ issuer }) => issuer === identity.issuer));
  const unlinked = providers.filter((provider) => !identities.some(({ issuer }) => issuer === provider.issuer));
  return (
    <ul class="rows">
      {identities.map((identity) => (
        <IdentityRow
          identity={identity}
          providers={providers}
          unlinkAt={usable.some((other) => other !== identity) ? "/auth/account/unlink" : undefined}
          asks
        >
          <small>{words.subject(identity.subject)}</small>
        </IdentityRow>
      ))}
      {unlinked.map(({ id, idpName }) => (
        <li>
          <div>
            {idpName}
            <small>{words.notLinked}</small>
          </div>
          <PostButton to="/auth/account/link" fields={{ visitor, provider: id }} label={`${words.link} ${idpName}`}>
            {words.link}
          </PostButton>
        </li>
      ))}
    </ul>
  );
};
