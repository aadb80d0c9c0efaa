import type { FC } from "hono/jsx";
import type { View } from "./layout.tsx";
import { passwords as words } from "./wording/passwords.ts";

export const LoginFields: FC<{ address?: string }> = ({ address }) => (
  <>
    <label>
      {words.email}
      <input name="username" value={address} inputmode="email" autocomplete="username" autocapitalize="none" required />
    </label>
    <label>
      {words.password}
      <input name="password" type="password" autocomplete="current-password" required />
    </label>
  </>
);

export const CodeField: FC<{ required?: boolean }> = ({ required }) => (
  <label>
    {required ? words.code : words.codeIfAny}
    <input name="code" autocomplete="one-time-code" required={required} />
  </label>
);

export const Problem: FC<{ text?: string | false }> = ({ text }) =>
  text ? (
    <p class="bad" role="alert">
      {text}
    </p>
  ) : null;

interface Props {
  address?: string;
  problem?: string;
  primary?: boolean;
}

export const PasswordForm: FC<Props> = ({ address, problem, primary }) => (
  <form class="stack" method="post" action="/auth/sign_in">
    <Problem text={problem} />
    <LoginFields address={address} />
    <button type="submit" class={primary ? "primary" : undefined}>
      {words.submit}
    </button>
  </form>
);

export function passwordPage({ hasProviders, ...form }: Props & { hasProviders: boolean }): View {
  const body = (
    <>
      <PasswordForm {...form} primary />
      {hasProviders && <StartAgain />}
    </>
  );
  return { title: words.title, body };
}

/** It names nobody: another tab may have changed whose code GoToSocial waits for. */
export function codePage(isWrong: boolean): View {
  const body = (
    <>
      <form class="stack" method="post" action="/auth/2fa">
        <Problem text={isWrong && words.wrongCode} />
        <CodeField required />
        <button type="submit" class="primary">
          {words.proceed}
        </button>
      </form>
      <StartAgain />
    </>
  );
  return { title: words.codeTitle, body };
}

export function noAppPage(): View {
  const body = (
    <>
      <p>{words.noApp}</p>
      <a class="button primary" href="/settings">
        {words.settings}
      </a>
    </>
  );
  return { title: words.noAppTitle, body };
}

const StartAgain: FC = () => (
  <p>
    <a href="/auth/sign_in">{words.startAgain}</a>
  </p>
);
