import { ACCOUNT_PAGE, signInPath } from "../contract/paths.ts";
import type { View } from "./layout.tsx";
import type { Named } from "./parts.tsx";
import { PasswordForm } from "./password-forms.tsx";
import { chooser as words } from "./wording/sign-in.ts";

interface Props {
  providers: Named[];
  passwords: boolean;
  switchAccount: boolean;
  returnTo?: string;
}

/** The providers are links and not forms, so that form-action does not apply to where they redirect. */
export function chooser({ providers, passwords, switchAccount, returnTo }: Props): View {
  const body = (
    <>
      <div class="stack">
        {providers.map(({ id, idpName }) => (
          <a class="button primary" href={signInPath(returnTo, { provider: id, switchAccount })}>
            {words.continueWith(idpName)}
          </a>
        ))}
      </div>
      {passwords && [<h2>{words.orPassword}</h2>, <PasswordForm />]}
      {!returnTo && (
        <p class="actions quiet">
          <a href={ACCOUNT_PAGE}>{words.account}</a>
        </p>
      )}
    </>
  );
  return { title: words.title, body };
}
