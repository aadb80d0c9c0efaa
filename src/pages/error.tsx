import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Failure } from "../contract/errors.ts";
import { ACCOUNT_PAGE, LINKING, signInPath } from "../contract/paths.ts";
import { type Action, adminFailed, common, type ErrorWords, errors, errorWords, notAdmin } from "./languages/en.ts";
import type { View } from "./layout.tsx";
import { Facts } from "./parts.tsx";

interface Props {
  failure: Failure;
  requestId: string;
  passwords: boolean;
  /** It happened on the admin pages, where no sign-in is under way. */
  inAdmin: boolean;
  returnTo?: string;
  /** Once the sign-in has a provider: its id, and all that are set up. */
  provider?: string;
  providers: Pick<ProviderSettings, "id" | "idpName" | "allowSignUp">[];
}

function explain({ failure, inAdmin, returnTo }: Props): ErrorWords {
  if (failure.reason === "not_admin") return notAdmin;
  if (inAdmin) return adminFailed;
  const usual = errors[failure.code];
  // A sign-in with the identity that was to be linked would make a second user.
  if (returnTo === LINKING && usual.action !== "account") {
    return { ...usual, next: errorWords.notLinked, action: "account", also: undefined };
  }
  return failure.reason === "sign_up_closed" ? { ...usual, next: errorWords.signUpClosed, also: "account" } : usual;
}

export function errorPage(props: Props): View {
  const { failure, requestId, passwords, returnTo, provider, providers } = props;
  const { title, happened, next, action, also } = explain(props);
  const password = passwords && !returnTo && failure.status >= 500 ? "password" : undefined;
  const actions = ([action, also, password] as const).filter((each) => each !== undefined);
  const links: Record<Action, string> = {
    retry: signInPath(returnTo),
    switch: signInPath(returnTo, { switchAccount: true }),
    account: ACCOUNT_PAGE,
    password: "/auth/oidc/authorize",
    admin: "/auth/admin",
  };
  const open = failure.reason === "sign_up_closed" ? providers.filter(({ allowSignUp }) => allowSignUp) : [];
  const buttons = [
    ...open.map(({ id, idpName }) => [errorWords.signUpAt(idpName), signInPath(returnTo, { provider: id })]),
    ...actions.map((action) => [errorWords.actions[action], links[action]]),
  ];
  const body = (
    <>
      <p>{happened}</p>
      <p>{next}</p>
      {actions.includes("switch") && (
        <p class="quiet">{common.ifSameAccount(providers.find(({ id }) => id === provider)?.idpName)}</p>
      )}
      <div class="actions">
        {buttons.map(([label, href], index) => (
          <a class={index === 0 ? "button primary" : "button"} href={href}>
            {label}
          </a>
        ))}
      </div>
      <section class="details">
        <h2>{errorWords.forAdmin}</h2>
        <p id="cause">{failure.message}</p>
        {failure.quote && (
          <p>
            {errorWords.providerSaid} <q>{failure.quote.slice(0, 500).replace(/\s+/g, " ")}</q>
          </p>
        )}
        <Facts
          facts={[
            [errorWords.code, <code id="code">{failure.code}</code>],
            [errorWords.request, <code id="request">{requestId}</code>],
          ]}
        />
      </section>
    </>
  );
  return { title, body };
}
