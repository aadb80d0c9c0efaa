import type { FC } from "hono/jsx";
import { ACCOUNT_PAGE, signInPath } from "../contract/paths.ts";
import type { Identity, User } from "../users/directory.ts";
import type { Event } from "../users/events.ts";
import type { WithRole } from "../users/roles/rule.ts";
import type { LeftOpen } from "../web/provider-sessions.ts";
import type { Session } from "../web/session.ts";
import { account, common, everywhere, signedOut, unlinking } from "./languages/en.ts";
import type { View } from "./layout.tsx";
import { Facts, IdentityRow, type Named, PostButton, providerName, SignOutButtons, Time } from "./parts.tsx";

interface AccountProps {
  user: WithRole;
  /** This session opens the admin pages. */
  isAdmin: boolean;
  providers: Named[];
  signIns: Event[];
  session: Session;
  host: string;
}

export function accountPage({ user, isAdmin, providers, signIns, session, host }: AccountProps): View {
  const handle = user.username ? `@${user.username}@${host}` : common.noUsername;
  const body = (
    <>
      {session.noApp && <p class="notice">{account.noApp}</p>}
      <Facts
        facts={[
          [
            account.handle,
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

      <h2>{account.recent}</h2>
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
          {account.settings}
        </a>
        {isAdmin && (
          <a class="button" href="/auth/admin">
            {account.admin}
          </a>
        )}
      </div>

      <h2>{account.leaving}</h2>
      <p class="quiet">
        {account.signOutNote} {common.ifSameAccount()}
      </p>
      <div class="actions">
        <SignOutButtons page={ACCOUNT_PAGE} visitor={user.id} />
      </div>

      <h2>{everywhere.title}</h2>
      <p class="quiet">{everywhere.note}</p>
      <PostButton to="/auth/account/sign_out_everywhere" fields={{ visitor: user.id }}>
        {everywhere.button}
      </PostButton>

      <h2>{account.moving}</h2>
      <p class="quiet">{account.movingNote}</p>
      <pre>{`gotosocial admin account password --username ${user.username ?? "NAME"} --password 'NEW PASSWORD'`}</pre>
    </>
  );
  return { title: account.title, body };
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
          <small>{account.subject(identity.subject)}</small>
        </IdentityRow>
      ))}
      {unlinked.map(({ id, idpName }) => (
        <li>
          <div>
            {idpName}
            <small>{account.notLinked}</small>
          </div>
          <PostButton to="/auth/account/link" fields={{ visitor, provider: id }} label={`${account.link} ${idpName}`}>
            {account.link}
          </PostButton>
        </li>
      ))}
    </ul>
  );
};

export function unlinkPage(user: User, identity: Identity, providers: Named[]): View {
  const { issuer, subject, role } = identity;
  const losesRole = role === "admin" && !user.identities.some((other) => other !== identity && other.role === "admin");
  const body = (
    <>
      <p>{unlinking.text(user.username ? `@${user.username}` : user.email)}</p>
      {losesRole && <p class="notice">{unlinking.losesRole}</p>}
      <ul class="rows">
        <IdentityRow identity={identity} providers={providers}>
          <small>{account.subject(subject)}</small>
        </IdentityRow>
      </ul>
      <div class="actions">
        <PostButton to="/auth/account/unlink" fields={{ visitor: user.id, issuer, subject }}>
          {common.unlink}
        </PostButton>
        <a class="button" href={ACCOUNT_PAGE}>
          {unlinking.keep}
        </a>
      </div>
    </>
  );
  return { title: unlinking.title(providerName(providers, issuer)), body };
}

interface SignedOutProps {
  /** Where a sign-in returns to. */
  page: string;
  open: LeftOpen[];
  /** The session has ended with no sign-out. */
  lapsed?: boolean;
  /** D1 did not hear of the sign-out. */
  hereOnly?: boolean;
  /** After "Sign out everywhere". */
  apps?: "ended" | "owed";
}

export function signedOutPage({ page, open, lapsed, hereOnly, apps }: SignedOutProps): View {
  const body = (
    <>
      <p>{apps ? everywhere[apps] : lapsed ? signedOut.lapsed : signedOut.text}</p>
      {hereOnly && <p class="notice">{signedOut.hereOnly}</p>}
      {open.map(({ name, signOutAt }) => (
        <p class="notice">
          {signedOut.stillOpen(name)}{" "}
          {!lapsed && (signOutAt ? <a href={signOutAt}>{signedOut.signOutAt(name)}</a> : signedOut.signOutThere(name))}
        </p>
      ))}
      <div class="actions">
        <a class="button primary" href={signInPath(page)}>
          {signedOut.signIn}
        </a>
        {lapsed ? (
          <SignOutButtons page={page} />
        ) : (
          <a class="button" href={signInPath(page, { switchAccount: true })}>
            {common.switchAccount}
          </a>
        )}
      </div>
    </>
  );
  return { title: lapsed ? signedOut.lapsedTitle : signedOut.title, body };
}
