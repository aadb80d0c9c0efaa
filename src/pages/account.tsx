import type { FC } from "hono/jsx";
import { ACCOUNT_PAGE, SIGN_OUT_EVERYWHERE, signInPath } from "../contract/paths.ts";
import { handleAt } from "../contract/site.ts";
import type { WithRole } from "../rules/roles.ts";
import type { Identity, User } from "../rules/users.ts";
import type { View } from "./layout.tsx";
import {
  Contact,
  Facts,
  ForAdmin,
  IdentityRow,
  type Named,
  Notice,
  PostButton,
  providerName,
  SignOutButtons,
  Time,
  type Translated,
} from "./parts.tsx";

interface AccountProps {
  user: WithRole;
  /** This session opens the admin pages. */
  isAdmin: boolean;
  providers: Named[];
  signIns: { issuer: string | null; at: number }[];
  session: { provider: string; groups?: string; noApp: boolean };
  /** What the person has just done. */
  notice?: string;
}

export function accountPage({ user, isAdmin, providers, signIns, session, notice }: AccountProps): View {
  const provider = providers.find(({ id }) => id === session.provider)?.idpName ?? session.provider;
  return (t, site) => {
    const handle = user.username ? handleAt(site, user.username) : t.common.noUsername;
    const tag = user.provisional && <span class="tag">{t.common.provisional}</span>;
    const body = (
      <>
        {notice && <Notice>{notice}</Notice>}
        {session.noApp && !notice && <p class="notice">{t.account.noApp}</p>}
        <Facts
          facts={[
            [t.account.handle, [<strong>{handle}</strong>, " ", tag]],
            [t.common.email, user.email],
            [t.common.role, t.common.roles[user.role]],
          ]}
        />
        <div class="actions">
          <SignOutButtons t={t} page={ACCOUNT_PAGE} visitor={user.id} />
          <a class="button" href="/settings">
            {t.account.settings}
          </a>
          {isAdmin && (
            <a class="button" href="/auth/admin">
              {t.account.admin}
            </a>
          )}
        </div>
        <p class="quiet">
          {t.account.signOutNote} {t.common.ifSameAccount(provider)}
        </p>

        <h2>{t.account.ways}</h2>
        <Providers t={t} user={user} providers={providers} />

        <h2>{t.account.recent}</h2>
        <ul class="rows">
          {signIns.map(({ issuer, at }) => (
            <li>
              {providerName(providers, issuer ?? "")}
              <small>
                <Time t={t} at={at} />
              </small>
            </li>
          ))}
        </ul>

        <h2>{t.everywhere.title}</h2>
        <p class="quiet">{t.everywhere.note}</p>
        <PostButton to={SIGN_OUT_EVERYWHERE} fields={{ visitor: user.id }}>
          {t.everywhere.button}
        </PostButton>

        <h2>{t.account.moving}</h2>
        <p class="quiet">
          {t.account.movingNote(site.title)} <Contact t={t} site={site} />
        </p>

        <ForAdmin t={t}>
          {user.identities.map((identity) => (
            <Subject identity={identity} providers={providers} />
          ))}
          {session.groups && <p>{`Groups that ${provider} sent at this sign-in: ${session.groups}.`}</p>}
          <p>To set a password for this account, run this command and restart GoToSocial:</p>
          <pre>{`gotosocial admin account password --username ${user.username ?? "NAME"} --password 'NEW PASSWORD'`}</pre>
        </ForAdmin>
      </>
    );
    return { title: t.account.title, body };
  };
}

const Providers: FC<Translated & Pick<AccountProps, "user" | "providers">> = ({ t, user, providers }) => {
  const { id: visitor, identities } = user;
  const usable = identities.filter((identity) => providers.some(({ issuer }) => issuer === identity.issuer));
  const unlinked = providers.filter((provider) => !identities.some(({ issuer }) => issuer === provider.issuer));
  return (
    <ul class="rows">
      {identities.map((identity) => (
        <IdentityRow
          t={t}
          identity={identity}
          providers={providers}
          unlinkAt={usable.some((other) => other !== identity) ? "/auth/account/unlink" : undefined}
          asks
        />
      ))}
      {unlinked.map(({ id, idpName }) => (
        <li>
          <div>
            {idpName}
            <small>{t.account.notLinked}</small>
          </div>
          <PostButton to="/auth/account/link" fields={{ visitor, provider: id }} label={t.account.linkTo(idpName)}>
            {t.account.link}
          </PostButton>
        </li>
      ))}
    </ul>
  );
};

const Subject: FC<{ identity: Identity; providers: Named[] }> = ({ identity, providers }) => (
  <p>
    Subject at {providerName(providers, identity.issuer)}: <code>{identity.subject}</code>
  </p>
);

export function unlinkPage(user: User, identity: Identity, providers: Named[]): View {
  const { issuer, subject, role } = identity;
  const provider = providerName(providers, issuer);
  const losesRole = role === "admin" && !user.identities.some((other) => other !== identity && other.role === "admin");
  return (t, site) => ({
    title: t.unlinking.title(provider),
    body: (
      <>
        <p>{t.unlinking.text(provider, user.username ? handleAt(site, user.username) : user.email)}</p>
        {losesRole && <p class="notice">{t.unlinking.losesRole(provider)}</p>}
        <ul class="rows">
          <IdentityRow t={t} identity={identity} providers={providers} />
        </ul>
        <div class="actions">
          <PostButton to="/auth/account/unlink" fields={{ visitor: user.id, issuer, subject }}>
            {t.common.unlink}
          </PostButton>
          <a class="button" href={ACCOUNT_PAGE}>
            {t.unlinking.keep}
          </a>
        </div>
        <ForAdmin t={t}>
          <Subject identity={identity} providers={providers} />
        </ForAdmin>
      </>
    ),
  });
}

export function everywherePage({ id, username, email }: User): View {
  return (t, site) => ({
    title: t.everywhere.question,
    body: (
      <>
        <p>
          <strong>{username ? handleAt(site, username) : email}</strong>
        </p>
        <p>{t.everywhere.note}</p>
        <div class="actions">
          <PostButton to={SIGN_OUT_EVERYWHERE} fields={{ visitor: id }}>
            {t.everywhere.button}
          </PostButton>
          <a class="button" href={ACCOUNT_PAGE}>
            {t.common.cancel}
          </a>
        </div>
      </>
    ),
  });
}

/** "Sign out everywhere" was pressed after the session had ended. */
export function notSignedOutPage(): View {
  return (t) => ({
    title: t.everywhere.notDoneTitle,
    body: (
      <>
        <p>{t.everywhere.notDone}</p>
        <a class="button primary" href={signInPath(SIGN_OUT_EVERYWHERE)}>
          {t.common.signIn}
        </a>
      </>
    ),
  });
}

/** A provider at which this browser may still be signed in. */
export interface LeftOpen {
  name: string;
  /** Absent if the provider has no logout, or does not answer. */
  signOutAt?: string;
}

interface NoSessionProps {
  /** Where a sign-in returns to. */
  page: string;
  open: LeftOpen[];
}

/** For a first visit, and for a session that has ended with no sign-out. */
export function invitationPage({ page, open }: NoSessionProps): View {
  return (t, site) => ({
    title: t.common.signIn,
    body: (
      <>
        <p>{t.signedOut.invitation(site.title)}</p>
        <a class="button primary" href={signInPath(page)}>
          {t.common.signIn}
        </a>
        {open.length > 0 && (
          <>
            <p class="help quiet">
              {t.signedOut.sharedComputer} {open.map(({ name }) => t.signedOut.stillOpen(name)).join(" ")}
            </p>
            <div class="actions">
              <SignOutButtons t={t} page={page} />
            </div>
          </>
        )}
      </>
    ),
  });
}

interface SignedOutProps extends NoSessionProps {
  /** D1 did not hear of the sign-out. */
  hereOnly?: boolean;
  /** After "Sign out everywhere", with the names of the user's providers. */
  everywhere?: { hasAppsLeft: boolean; providers: string[] };
}

export function signedOutPage({ page, open, hereOnly, everywhere }: SignedOutProps): View {
  return (t) => ({
    title: t.signedOut.title,
    body: (
      <>
        <p>{everywhere ? t.everywhere[everywhere.hasAppsLeft ? "owed" : "ended"] : t.signedOut.text}</p>
        {everywhere?.providers.map((name) => (
          <p>
            <strong>{t.everywhere.lostDevice(name)}</strong>
          </p>
        ))}
        {hereOnly && <p class="notice">{t.signedOut.hereOnly}</p>}
        {open.map(({ name, signOutAt }) => (
          <p class="notice">
            {t.signedOut.stillOpen(name)}{" "}
            {signOutAt ? <a href={signOutAt}>{t.signedOut.signOutAt(name)}</a> : t.signedOut.signOutThere(name)}
          </p>
        ))}
        <div class="actions">
          <a class="button primary" href={signInPath(page)}>
            {t.common.signIn}
          </a>
          <a class="button" href={signInPath(page, { switchAccount: true })}>
            {t.common.switchAccount}
          </a>
        </div>
      </>
    ),
  });
}
