import { ACCOUNT_PAGE, signInPath } from "../sign-in/errand.ts";
import type { View } from "./layout.tsx";
import type { Named } from "./parts.tsx";
import { chooser as words } from "./wording/sign-in.ts";

interface Props {
  providers: Named[];
  passwords: boolean;
  switchAccount: boolean;
  errand?: string;
}

/** The providers are links and not forms, so that form-action does not apply to where they redirect. */
export function chooser({ providers, passwords, switchAccount, errand }: Props): View {
  const body = (
    <>
      {providers.length > 0 && (
        <div class="stack">
          {providers.map(({ id, idpName }) => (
            <a class="button primary" href={signInPath(errand, { provider: id, switchAccount })}>
              {words.continueWith(idpName)}
            </a>
          ))}
        </div>
      )}
      {passwords && providers.length > 0 && <h2>{words.orPassword}</h2>}
      {passwords && (
        <form class="stack" method="post" action="/auth/sign_in">
          <label>
            {words.email}
            <input
              name="username"
              type="text"
              inputmode="email"
              autocomplete="username"
              autocapitalize="none"
              required
            />
          </label>
          <label>
            {words.password}
            <input name="password" type="password" autocomplete="current-password" required />
          </label>
          <button type="submit" class={providers.length === 0 ? "primary" : undefined}>
            {words.submit}
          </button>
        </form>
      )}
      {providers.length > 0 && !errand && (
        <p class="actions quiet">
          <a href={ACCOUNT_PAGE}>{words.account}</a>
        </p>
      )}
    </>
  );
  return { title: words.title, body };
}
