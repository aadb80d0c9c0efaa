import type { FC } from "hono/jsx";
import { ACCOUNT_PAGE, signInPath, withApp } from "../contract/paths.ts";
import type { View } from "./layout.tsx";
import { type Named, Problem, type Translated } from "./parts.tsx";

interface ChooserProps {
  providers: Named[];
  passwords: boolean;
  switchAccount: boolean;
  returnTo?: string;
  appRequest?: string;
}

/** The providers are links and not forms, so that form-action does not apply to where they redirect. */
export function chooser({ providers, passwords, switchAccount, returnTo, appRequest }: ChooserProps): View {
  return (t) => ({
    title: t.common.signIn,
    body: (
      <>
        <div class="stack">
          {providers.map(({ id, idpName }) => (
            <a class="button primary" href={signInPath(returnTo, { provider: id, switchAccount, appRequest })}>
              {t.chooser.continueWith(idpName)}
            </a>
          ))}
        </div>
        {passwords && [<h2>{t.chooser.orPassword}</h2>, <PasswordForm t={t} appRequest={appRequest} />]}
        {!returnTo && (
          <p class="actions quiet">
            <a href={ACCOUNT_PAGE}>{t.chooser.account}</a>
          </p>
        )}
      </>
    ),
  });
}

interface PasswordProps {
  /** The email address of a try that failed. */
  refused?: string;
  /** Most accounts may not use a password. */
  isForSome: boolean;
  hasProviders: boolean;
  appRequest?: string;
}

export function passwordPage({ refused, isForSome, hasProviders, appRequest }: PasswordProps): View {
  return (t) => {
    const wrong = isForSome ? `${t.password.wrong} ${t.password.onlySome}` : t.password.wrong;
    const body = (
      <>
        <PasswordForm
          t={t}
          appRequest={appRequest}
          address={refused}
          problem={refused === undefined ? undefined : wrong}
          primary
        />
        {hasProviders && <StartAgain t={t} appRequest={appRequest} />}
      </>
    );
    return { title: t.common.signIn, body };
  };
}

/** It names nobody: another tab may have changed whose code GoToSocial waits for. */
export function codePage(isWrong: boolean, appRequest?: string): View {
  return (t) => ({
    title: t.password.codeTitle,
    body: (
      <>
        <form class="stack" method="post" action={withApp("/auth/2fa", appRequest)}>
          <Problem text={isWrong && t.password.wrongCode} />
          <CodeField t={t} required />
          <button type="submit" class="primary">
            {t.common.proceed}
          </button>
        </form>
        <StartAgain t={t} appRequest={appRequest} />
      </>
    ),
  });
}

export function noAppPage(): View {
  return (t) => ({
    title: t.password.noAppTitle,
    body: (
      <>
        <p>{t.password.noApp}</p>
        <a class="button primary" href="/settings">
          {t.password.settings}
        </a>
      </>
    ),
  });
}

interface PasswordFormProps extends Translated {
  address?: string;
  problem?: string;
  primary?: boolean;
  appRequest?: string;
}

const PasswordForm: FC<PasswordFormProps> = ({ t, address, problem, primary, appRequest }) => (
  <form class="stack" method="post" action={withApp("/auth/sign_in", appRequest)}>
    <Problem text={problem} />
    <LoginFields t={t} address={address} />
    <button type="submit" class={primary ? "primary" : undefined}>
      {t.password.submit}
    </button>
  </form>
);

export const LoginFields: FC<Translated & { address?: string }> = ({ t, address }) => (
  <>
    <label>
      {t.common.email}
      <input name="username" value={address} inputmode="email" autocomplete="username" autocapitalize="none" required />
    </label>
    <label>
      {t.password.label}
      <input name="password" type="password" autocomplete="current-password" required />
    </label>
  </>
);

export const CodeField: FC<Translated & { required?: boolean }> = ({ t, required }) => (
  <label>
    {required ? t.password.code : t.password.codeIfAny}
    <input name="code" autocomplete="one-time-code" required={required} />
  </label>
);

const StartAgain: FC<Translated & { appRequest?: string }> = ({ t, appRequest }) => (
  <p class="actions">
    <a href={withApp("/auth/sign_in", appRequest)}>{t.password.startAgain}</a>
  </p>
);
