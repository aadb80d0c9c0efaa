import type { FC } from "hono/jsx";
import { ACCOUNT_PAGE, signInPath } from "../contract/paths.ts";
import { chooserWords, passwords } from "./languages/en.ts";
import type { View } from "./layout.tsx";
import type { Named } from "./parts.tsx";

interface ChooserProps {
  providers: Named[];
  passwords: boolean;
  switchAccount: boolean;
  returnTo?: string;
}

/** The providers are links and not forms, so that form-action does not apply to where they redirect. */
export function chooser({ providers, passwords, switchAccount, returnTo }: ChooserProps): View {
  const body = (
    <>
      <div class="stack">
        {providers.map(({ id, idpName }) => (
          <a class="button primary" href={signInPath(returnTo, { provider: id, switchAccount })}>
            {chooserWords.continueWith(idpName)}
          </a>
        ))}
      </div>
      {passwords && [<h2>{chooserWords.orPassword}</h2>, <PasswordForm />]}
      {!returnTo && (
        <p class="actions quiet">
          <a href={ACCOUNT_PAGE}>{chooserWords.account}</a>
        </p>
      )}
    </>
  );
  return { title: chooserWords.title, body };
}

export const LoginFields: FC<{ address?: string }> = ({ address }) => (
  <>
    <label>
      {passwords.email}
      <input name="username" value={address} inputmode="email" autocomplete="username" autocapitalize="none" required />
    </label>
    <label>
      {passwords.password}
      <input name="password" type="password" autocomplete="current-password" required />
    </label>
  </>
);

export const CodeField: FC<{ required?: boolean }> = ({ required }) => (
  <label>
    {required ? passwords.code : passwords.codeIfAny}
    <input name="code" autocomplete="one-time-code" required={required} />
  </label>
);

export const Problem: FC<{ text?: string | false }> = ({ text }) =>
  text ? (
    <p class="bad" role="alert">
      {text}
    </p>
  ) : null;

interface PasswordProps {
  address?: string;
  problem?: string;
  primary?: boolean;
}

export const PasswordForm: FC<PasswordProps> = ({ address, problem, primary }) => (
  <form class="stack" method="post" action="/auth/sign_in">
    <Problem text={problem} />
    <LoginFields address={address} />
    <button type="submit" class={primary ? "primary" : undefined}>
      {passwords.submit}
    </button>
  </form>
);

export function passwordPage({ hasProviders, ...form }: PasswordProps & { hasProviders: boolean }): View {
  const body = (
    <>
      <PasswordForm {...form} primary />
      {hasProviders && <StartAgain />}
    </>
  );
  return { title: passwords.title, body };
}

/** It names nobody: another tab may have changed whose code GoToSocial waits for. */
export function codePage(isWrong: boolean): View {
  const body = (
    <>
      <form class="stack" method="post" action="/auth/2fa">
        <Problem text={isWrong && passwords.wrongCode} />
        <CodeField required />
        <button type="submit" class="primary">
          {passwords.proceed}
        </button>
      </form>
      <StartAgain />
    </>
  );
  return { title: passwords.codeTitle, body };
}

export function noAppPage(): View {
  const body = (
    <>
      <p>{passwords.noApp}</p>
      <a class="button primary" href="/settings">
        {passwords.settings}
      </a>
    </>
  );
  return { title: passwords.noAppTitle, body };
}

const StartAgain: FC = () => (
  <p>
    <a href="/auth/sign_in">{passwords.startAgain}</a>
  </p>
);
